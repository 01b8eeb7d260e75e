package input

import (
	"encoding"
	"fmt"
	"reflect"
	"strings"

	"go.yaml.in/yaml/v3"
)

const (
	// MaxYAMLBytes bounds a settings file.
	MaxYAMLBytes = 256 << 10
	// maxYAMLValues counts an alias each time that it is used.
	maxYAMLValues = 100_000
	maxYAMLDepth  = 32
)

// DecodeYAML reads a settings file, YAML or JSON, into dst by its yaml tags. Keys
// match in any letter case; an unknown or repeated one is refused.
//
// Each value's SetDefaults method is called before decoding and its Validate method
// after, inner values first, whether or not the file has its key. A section that
// may be absent is therefore a pointer, which stays nil.
//
// An inline field with a tag such as `when:"driver=grbl"` takes part only when the
// mapping's key driver has that value. See also Path, Keys and OneOf.
func DecodeYAML[T any](file string, data []byte, dst *T) error {
	root, err := parseYAML(file, data)
	if err != nil {
		return err
	}
	d := &decoder{source: &source{file: file, lines: map[string]int{}}}
	if root != nil {
		if err := d.measure(root, 0); err != nil {
			return err
		}
	}
	v := reflect.ValueOf(dst).Elem()
	setDefaults(v)
	err = d.decode(v, root, "")
	if err != nil && root == nil {
		return &Error{File: file, Cause: "the file has no settings in it", Remedy: "check that it is the right file"}
	}
	return err
}

type decoder struct {
	*source
	values int
}

func (d *decoder) fault(n *yaml.Node, key, cause, remedy string) error {
	return &Error{File: d.file, Line: n.Line, Key: key, Cause: cause, Remedy: remedy}
}

// measure bounds the tree with its aliases expanded, which also rules out cycles.
func (d *decoder) measure(n *yaml.Node, depth int) error {
	if d.values++; d.values > maxYAMLValues {
		return d.fault(n, "", fmt.Sprintf("the file has more than %d values, aliases included", maxYAMLValues), "check that it is the right file")
	}
	if depth > maxYAMLDepth {
		return d.fault(n, "", fmt.Sprintf("values nest more than %d deep", maxYAMLDepth), "check the brackets and aliases")
	}
	for _, child := range target(n).Content {
		if err := d.measure(child, depth+1); err != nil {
			return err
		}
	}
	return nil
}

func target(n *yaml.Node) *yaml.Node {
	if n.Kind == yaml.AliasNode {
		return n.Alias
	}
	return n
}

func setDefaults(v reflect.Value) {
	if v.Kind() == reflect.Struct {
		for i := range v.NumField() {
			if _, _, ok := fieldKey(v.Type().Field(i)); ok {
				setDefaults(v.Field(i))
			}
		}
	}
	if s, ok := as[interface{ SetDefaults() }](v); ok {
		s.SetDefaults()
	}
}

// as returns v's address as an I, if it has those methods.
func as[I any](v reflect.Value) (i I, ok bool) {
	if v.Addr().CanInterface() {
		i, ok = v.Addr().Interface().(I)
	}
	return i, ok
}

// decode fills and validates v. A nil node is a key that the file leaves out.
func (d *decoder) decode(v reflect.Value, n *yaml.Node, key string) error {
	if n != nil {
		n = target(n)
	}
	if n != nil && isNull(n) {
		if isScalar(v.Type()) {
			return d.fault(n, key, "has no value", "give it one, or delete the key")
		}
		n = nil
		delete(d.lines, key)
	}
	if v.Kind() == reflect.Pointer {
		if v.IsNil() && n == nil {
			return nil
		}
		if v.IsNil() {
			v.Set(reflect.New(v.Type().Elem()))
			setDefaults(v.Elem())
		}
		return d.decode(v.Elem(), n, key)
	}
	if err := d.fill(v, n, key); err != nil {
		return err
	}
	return d.validate(v, key)
}

func (d *decoder) validate(v reflect.Value, key string) error {
	if checked, ok := as[interface{ Validate() error }](v); ok {
		return Keys{d.source, key}.Locate(checked.Validate())
	}
	return nil
}

func (d *decoder) fill(v reflect.Value, n *yaml.Node, key string) error {
	custom, isCustom := as[yaml.Unmarshaler](v)
	switch {
	case isCustom && n != nil:
		return Keys{d.source, key}.Locate(custom.UnmarshalYAML(n))
	case isCustom:
		return nil
	case isScalar(v.Type()):
		return Keys{d.source, key}.Locate(d.fillScalar(v, n))
	case v.Kind() == reflect.Struct:
		return d.fillStruct(v, n, key)
	case n == nil:
		return nil
	case v.Kind() == reflect.Map:
		return d.fillMap(v, n, key)
	}
	return d.fillList(v, n, key)
}

func isScalar(t reflect.Type) bool {
	if reflect.PointerTo(t).Implements(reflect.TypeFor[encoding.TextUnmarshaler]()) {
		return true
	}
	switch t.Kind() {
	case reflect.Pointer:
		return isScalar(t.Elem())
	case reflect.Struct, reflect.Map, reflect.Slice, reflect.Array:
		return false
	}
	return true
}

func (d *decoder) fillList(v reflect.Value, n *yaml.Node, key string) error {
	items := n.Content
	switch {
	case n.Kind == yaml.ScalarNode && n.Style == 0 && strings.Contains(n.Value, ", "):
		return d.fault(n, key, "a list needs brackets", "write ["+shorten(n.Value)+"]")
	case n.Kind == yaml.ScalarNode && isScalar(v.Type().Elem()):
		items = []*yaml.Node{n}
	case n.Kind != yaml.SequenceNode:
		return d.fault(n, key, "must be a list", `write [a, b], or start each item's line with "- "`)
	}
	if v.Kind() == reflect.Slice {
		v.Set(reflect.MakeSlice(v.Type(), len(items), len(items)))
	} else if len(items) != v.Len() {
		return d.fault(n, key, "has "+values(len(items)), fmt.Sprintf("give %d, with points as decimal marks", v.Len()))
	}
	for i, node := range items {
		if isNull(target(node)) {
			return d.fault(node, item(key, i), "is empty", "fill it in or delete it")
		}
		d.lines[item(key, i)] = node.Line
		setDefaults(v.Index(i))
		if err := d.decode(v.Index(i), node, item(key, i)); err != nil {
			return err
		}
	}
	return nil
}

func (d *decoder) fillMap(v reflect.Value, n *yaml.Node, key string) error {
	entries, err := d.entries(n, key)
	if err != nil {
		return err
	}
	v.Set(reflect.MakeMap(v.Type()))
	for _, e := range entries {
		name, value := reflect.New(v.Type().Key()).Elem(), reflect.New(v.Type().Elem()).Elem()
		path := join(key, shorten(e.name))
		d.lines[path] = e.key.Line
		setDefaults(value)
		if err := d.decode(name, e.key, path); err != nil {
			return err
		}
		if err := d.decode(value, e.value, path); err != nil {
			return err
		}
		v.SetMapIndex(name, value)
	}
	return nil
}
