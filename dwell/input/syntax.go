package input

import (
	"bytes"
	"errors"
	"io"
	"regexp"
	"strconv"
	"strings"

	"go.yaml.in/yaml/v3"
)

var (
	lineEnds = strings.NewReplacer("\r\n", "\n", "\r", "\n", "\uFEFF", "", "\u200B", "", "\x1A", "")
	// Text pasted from a page has non-breaking spaces where YAML needs plain ones.
	hardSpaces    = regexp.MustCompile(`(?m)(^|[-:,{\[ ])\x{A0}+|\x{A0}+($|[#}\]])`)
	idleTabs      = regexp.MustCompile(`(?m)^[ \t]+(#|$)`)
	tabIndent     = regexp.MustCompile(`(?m)^ *\t+`)
	spaceIndent   = regexp.MustCompile(`(?m)^ `)
	parserMessage = regexp.MustCompile(`^yaml: (?:line (\d+): )?(.*)`)
	tightColon    = regexp.MustCompile(`^\s*(- )?[A-Za-z_]+(:[^\s]| *=)`)
)

// parseYAML returns the root of the file's one document, or nil if it has none.
func parseYAML(file string, data []byte) (*yaml.Node, error) {
	if len(data) > MaxYAMLBytes {
		return nil, tooLarge(file, MaxYAMLBytes)
	}
	decoded, err := io.ReadAll(Text(bytes.NewReader(data)))
	if err != nil {
		return nil, FileError(file, err)
	}
	if err := notText(file, decoded); err != nil {
		return nil, err
	}
	text := hardSpaces.ReplaceAllStringFunc(lineEnds.Replace(string(decoded)), func(s string) string {
		return strings.ReplaceAll(s, "\u00A0", " ")
	})
	text = idleTabs.ReplaceAllString(text, "$1")
	// Tabs alone nest plainly. Among spaces, their meaning depends on the editor.
	if !spaceIndent.MatchString(text) {
		text = tabIndent.ReplaceAllStringFunc(text, func(tabs string) string { return strings.Repeat("  ", len(tabs)) })
	}

	var root *yaml.Node
	for parser := yaml.NewDecoder(strings.NewReader(text)); ; {
		var document yaml.Node
		switch err := parser.Decode(&document); {
		case errors.Is(err, io.EOF):
			return root, nil
		case err != nil:
			return nil, syntaxError(file, text, err)
		case len(document.Content) == 0 || isNull(document.Content[0]):
		case root != nil:
			return nil, &Error{File: file, Line: document.Line, Cause: "a second document starts here", Remedy: "delete the --- line, or keep one document a file"}
		default:
			root = document.Content[0]
		}
	}
}

// syntaxError adds the likely slip to the parser's message.
func syntaxError(file, text string, err error) error {
	e := &Error{File: file, Cause: "not valid YAML: " + err.Error(), Remedy: "check the indentation, brackets and quotes from this line on"}
	if m := parserMessage.FindStringSubmatch(err.Error()); m != nil {
		e.Line, _ = strconv.Atoi(m[1]) // the parser leaves out line 1
		e.Line, e.Cause = max(e.Line, 1), "not valid YAML: "+m[2]
	}
	if at := tabIndent.FindStringIndex(text); at != nil && text[0] != '{' {
		e.Line, e.Cause, e.Remedy = 1+strings.Count(text[:at[0]], "\n"), "the line is indented with a tab, and others with spaces", "indent with spaces"
		return e
	}
	if strings.Contains(e.Cause, "escape") || strings.Contains(e.Cause, "hexdecimal") {
		e.Remedy = `between double quotes \ starts an escape: write / or use single quotes`
		return e
	}
	for i, line := range strings.Split(text, "\n") {
		if i <= e.Line && tightColon.MatchString(line) {
			e.Line, e.Remedy = i+1, colonAdvice
			break
		}
	}
	return e
}

const colonAdvice = `write "key: value", with a colon and a space`

func isNull(n *yaml.Node) bool { return n.Kind == yaml.ScalarNode && n.ShortTag() == "!!null" }
