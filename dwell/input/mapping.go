package input

import (
	"fmt"
	"reflect"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"
)

// entry is one key of a mapping, as the file spells it, with its value.
type entry struct {
	name       string
	key, value *yaml.Node
}

var keySpelling = strings.NewReplacer("-", "_", " ", "_")

func (e entry) canonical() string { return keySpelling.Replace(strings.ToLower(e.name)) }

// entries lists a mapping's keys, followed by those merged in with << that it does not override.
func (d *decoder) entries(n *yaml.Node, key string) ([]entry, error) {
	if n == nil {
		return nil, nil
	}
	if n.Kind != yaml.MappingNode {
		return nil, d.fault(n, key, "expected keys with values here", colonAdvice)
	}
	var list []entry
	var merged []*yaml.Node
	seen := map[string]int{}
	for i := 0; i+1 < len(n.Content); i += 2 {
		name, value := target(n.Content[i]), target(n.Content[i+1])
		e := entry{scalarText(name), name, value}
		switch {
		case name.ShortTag() == "!!merge" && value.Kind == yaml.SequenceNode:
			merged = append(merged, value.Content...)
		case name.ShortTag() == "!!merge":
			merged = append(merged, value)
		case len(list) > 0 && splitAtComma(list[len(list)-1], e):
			last := list[len(list)-1]
			return nil, d.fault(name, join(key, shorten(last.name)), "between braces a comma ends the value, so "+quote(last.value.Value+","+e.name)+" is not one number",
				"use a point as the decimal mark, and no thousands separator")
		case seen[e.canonical()] > 0:
			return nil, d.fault(name, join(key, shorten(e.name)), fmt.Sprintf("already given on line %d", seen[e.canonical()]), "keep one of the two")
		default:
			list, seen[e.canonical()] = append(list, e), name.Line
		}
	}
	for _, other := range merged {
		more, err := d.entries(target(other), key)
		if err != nil {
			return nil, err
		}
		for _, e := range more {
			if seen[e.canonical()] == 0 {
				list, seen[e.canonical()] = append(list, e), e.key.Line
			}
		}
	}
	return list, nil
}

// splitAtComma recognises {step_mm: 0,5}, which YAML reads as step_mm: 0 and a key 5.
func splitAtComma(before, e entry) bool {
	_, isNumber := parseNumber([]byte(e.name))
	return isNumber && isNull(e.value) && before.value.Kind == yaml.ScalarNode
}

func fieldKey(f reflect.StructField) (name string, inline, ok bool) {
	name, options, _ := strings.Cut(f.Tag.Get("yaml"), ",")
	inline = slices.Contains(strings.Split(options, ","), "inline")
	if name == "" {
		name = strings.ToLower(f.Name)
	}
	return name, inline, name != "-" && f.Type != reflect.TypeFor[Keys]() && (f.IsExported() || f.Anonymous && inline)
}

// layout is a struct with its inline structs flattened.
type layout struct {
	names  []string
	fields []reflect.Value
	// inlined lists the inline structs, inner ones first.
	inlined []reflect.Value
}

func (l *layout) add(v reflect.Value, keys Keys, takesPart func(when string) bool) {
	for i := range v.NumField() {
		f := v.Type().Field(i)
		name, inline, ok := fieldKey(f)
		switch {
		case f.Type == reflect.TypeFor[Keys]() && f.IsExported():
			v.Field(i).Set(reflect.ValueOf(keys))
		case !ok:
		case !inline:
			l.names, l.fields = append(l.names, name), append(l.fields, v.Field(i))
		case takesPart(f.Tag.Get("when")):
			l.add(v.Field(i), keys, takesPart)
			l.inlined = append(l.inlined, v.Field(i))
		}
	}
}

func (d *decoder) fillStruct(v reflect.Value, n *yaml.Node, key string) error {
	if n != nil && n.Kind == yaml.ScalarNode && key != "" && !strings.ContainsAny(n.Value, ":=") {
		return d.fault(n, key, "expected keys with values here", "write {key: value}, where the keys are "+strings.Join(keysOf(v.Type()), ", "))
	}
	entries, err := d.entries(n, key)
	if err != nil {
		return err
	}
	var l layout
	choice := choice{entries: entries}
	l.add(v, Keys{d.source, key}, choice.takesPart)
	if err := choice.check(d, n, key); err != nil {
		return err
	}
	nodes := make([]*yaml.Node, len(l.names))
	for _, e := range entries {
		i := slices.Index(l.names, e.canonical())
		if i < 0 {
			return d.unknownKey(v.Type(), e, key, l.names)
		}
		nodes[i], d.lines[join(key, l.names[i])] = e.value, e.key.Line
	}
	for i, field := range l.fields {
		if err := d.decode(field, nodes[i], join(key, l.names[i])); err != nil {
			return err
		}
	}
	for _, inner := range l.inlined {
		if err := d.validate(inner, key); err != nil {
			return err
		}
	}
	return nil
}

// choice follows the `when` tags of one struct.
type choice struct {
	entries []entry
	// key selects among options; the file gives it the value given, on line.
	key, given string
	line       int
	options    []string
}

func (c *choice) takesPart(when string) bool {
	key, option, conditional := strings.Cut(when, "=")
	if !conditional {
		return true
	}
	c.key, c.options = key, append(c.options, option)
	for _, e := range c.entries {
		if e.canonical() == key {
			c.given, c.line = scalarText(e.value), e.key.Line
		}
	}
	return fold(c.given) == fold(option)
}

// check comes before the other keys, which all look unknown when the choice is wrong.
func (c *choice) check(d *decoder, n *yaml.Node, key string) error {
	if c.key == "" || n == nil {
		return nil
	}
	d.lines[join(key, c.key)] = c.line
	return Keys{d.source, key}.Locate(OneOf(c.key, &c.given, c.options...))
}

func (d *decoder) unknownKey(t reflect.Type, e entry, key string, known []string) error {
	path := join(key, shorten(e.name))
	if strings.ContainsAny(e.name, ":=") {
		return d.fault(e.key, path, "unknown key", colonAdvice)
	}
	var sections []string
	for f := range t.Fields() {
		name, _, ok := fieldKey(f)
		if !ok || !slices.Contains(keysOf(f.Type), e.canonical()) {
			continue
		}
		if when := f.Tag.Get("when"); when != "" {
			return d.fault(e.key, path, "this key goes only with "+strings.Replace(when, "=", ": ", 1), "delete it")
		}
		if slices.Contains(known, name) {
			sections = append(sections, name)
		}
	}
	if sections != nil {
		return d.fault(e.key, path, "unknown key here", "indent it under "+strings.Join(sections, " or "))
	}
	return d.fault(e.key, path, "unknown key", suggest(e.name, known))
}

// keysOf lists every key that a section may have; nil if t is no section.
func keysOf(t reflect.Type) []string {
	if t.Kind() == reflect.Pointer {
		t = t.Elem()
	}
	if t.Kind() != reflect.Struct || isScalar(t) {
		return nil
	}
	var l layout
	l.add(reflect.New(t).Elem(), Keys{}, func(string) bool { return true })
	return l.names
}
