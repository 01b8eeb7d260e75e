// Package report shows a plan, a run, or the maps measured around a run, as one
// self-contained HTML page with its pictures and its numbers beside it.
//
// It knows nothing of machines or journals: the caller plans the motion, reads
// the record, and hands both down as plain data.
package report

import (
	"bufio"
	"bytes"
	_ "embed"
	"encoding/base64"
	"errors"
	"html/template"
	"math"
	"os"
	"path/filepath"
	"strconv"

	"polishd/dwell/input"
	"polishd/dwell/report/internal/chart"
)

//go:embed page.html
var pageHTML string

// page is a report being written. The first error stops the rest.
type page struct {
	Kind, Title, Subtitle string
	Tiles                 []tile
	Warnings, Notes       []string
	// Recipe is text to paste into the next recipe.
	Recipe   string
	Sections []*section
	Files    []string

	dir, prefix string
	err         error
}

type tile struct{ Label, Value, Detail string }

type section struct {
	Title   string
	Figures []figure
	Tables  []table
}

type figure struct {
	Source  template.URL
	Wide    bool
	Caption string
}

type table struct {
	Caption string
	Head    []string
	Rows    [][]string
	// Prose marks a last column of words, not numbers.
	Prose bool
}

// newPage starts a report whose files' names all begin with prefix, so that none
// can take the place of a user's own map or dwell table.
func newPage(dir, prefix, kind, title string) *page {
	p := &page{Kind: kind, Title: title, dir: dir, prefix: prefix}
	if err := os.MkdirAll(dir, 0o777); err != nil {
		p.err = input.FileError(dir, err)
	}
	return p
}

func (p *page) section(title string) { p.Sections = append(p.Sections, &section{Title: title}) }

func (p *page) table(t table) {
	const mostRows = 200
	if len(t.Rows) > mostRows {
		t.Caption += ", the first " + strconv.Itoa(mostRows) + " of " + thousands(len(t.Rows))
		t.Rows = t.Rows[:mostRows]
	}
	s := p.Sections[len(p.Sections)-1]
	s.Tables = append(s.Tables, t)
}

// figure returns the function that takes a drawn picture into the page.
func (p *page) figure(name, caption string) func(chart.Picture, error) {
	return func(picture chart.Picture, err error) {
		p.err = errors.Join(p.err, err)
		p.write("-"+name+".png", func(w *bufio.Writer) { _, _ = w.Write(picture.PNG) })
		s := p.Sections[len(p.Sections)-1]
		source := template.URL("data:image/png;base64," + base64.StdEncoding.EncodeToString(picture.PNG))
		s.Figures = append(s.Figures, figure{source, picture.Wide, caption})
	}
}

// csv writes n rows of numbers. NaN is an empty field, and a nil row is left out.
func (p *page) csv(name, header string, n int, row func(k int) []float64) {
	p.write("-"+name+".csv", func(w *bufio.Writer) {
		line := []byte(header + "\n")
		_, _ = w.Write(line)
		for k := range n {
			line = line[:0]
			for _, v := range row(k) {
				if !math.IsNaN(v) {
					line = strconv.AppendFloat(line, v, 'g', 10, 64)
				}
				line = append(line, ',')
			}
			if len(line) > 0 {
				line[len(line)-1] = '\n'
				_, _ = w.Write(line)
			}
		}
	})
}

// write makes one file. A bufio.Writer keeps its first error for Flush, so fill need not check.
func (p *page) write(suffix string, fill func(*bufio.Writer)) {
	if p.err != nil {
		return
	}
	path := filepath.Join(p.dir, p.prefix+suffix)
	f, err := os.Create(path)
	if err == nil {
		w := bufio.NewWriter(f)
		fill(w)
		err = errors.Join(w.Flush(), f.Close())
	}
	if err != nil {
		p.err = input.FileError(path, err)
	}
	if filepath.Ext(suffix) == ".csv" {
		p.Files = append(p.Files, p.prefix+suffix)
	}
}

// finish writes the page itself, and returns its path.
func (p *page) finish() (string, error) {
	var html bytes.Buffer
	t, err := template.New("").Parse(pageHTML)
	if err == nil {
		err = t.Execute(&html, p)
	}
	p.err = errors.Join(p.err, err)
	p.write(".html", func(w *bufio.Writer) { _, _ = html.WriteTo(w) })
	return filepath.Join(p.dir, p.prefix+".html"), p.err
}
