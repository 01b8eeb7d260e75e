package metrology

import (
	"fmt"
	"strings"
)

// codeVValues is the number of values that follow each keyword of a grid's header.
var codeVValues = map[string]int{"GRD": 2, "WVL": 1, "SSZ": 1, "NDA": 1, "XSC": 1, "SUR": 0, "WFR": 0, "NNB": 0}

// readCodeV reads a grid interferogram: comments, a title, a line of keywords,
// then whole numbers from the top row down, SSZ of them to a wave of WVL µm.
func readCodeV(src source) (*Measurement, error) {
	w := newWords(src)
	keys, err := readCodeVHeader(w)
	if err != nil {
		return nil, err
	}
	columns, rows := count(keys["GRD"][0]), count(keys["GRD"][1])
	if err := src.checkSize(w.line, columns, rows, len("0 ")); err != nil {
		return nil, err
	}
	m := &Measurement{Map: blank(columns, rows, 0), Format: "CODE V .int"}
	if _, wavefront := keys["WFR"]; wavefront {
		m.notef("the file holds a wavefront (WFR), not a surface; for a mirror tested square on, set height_scale to 0.5")
	}
	nm, noData := 1e3*keys["WVL"][0]/keys["SSZ"][0], keys["NDA"]
	for n := range m.Map.NM {
		c, err := w.number(w.next(), n, m.Map.Len())
		if err != nil {
			return nil, err
		}
		if noData == nil || c != noData[0] {
			m.Map.NM[fromTop(m.Map, n)] = c * nm
		}
	}
	if word := w.next(); word != nil && word[0] != '!' {
		return nil, w.tooMany(m.Map.Len())
	}
	return m, nil
}

func readCodeVHeader(w *words) (map[string][]float64, error) {
	line, ok := w.nextLine()
	for ok && !codeVHeader.Match(line) {
		line, ok = w.nextLine()
	}
	if !ok {
		return nil, w.ended("it has no GRD line")
	}
	fault := func(cause string) error {
		return w.src.fault(w.line, cause, "export a surface grid, with a header such as GRD 256 256 SUR WVL 0.6328 SSZ 1000 NDA 32767")
	}
	text, _, _ := strings.Cut(strings.ToUpper(string(line)), "!")
	keys := map[string][]float64{}
	for fields := strings.Fields(text); len(fields) > 0; {
		key := fields[0]
		n, known := codeVValues[key]
		if !known {
			return nil, fault(fmt.Sprintf("%.20q is not part of a grid of heights", key))
		}
		keys[key] = make([]float64, n)
		for k := range n {
			if ok = k+1 < len(fields); ok {
				keys[key][k], ok = finite(fields[k+1])
			}
			if !ok {
				return nil, fault(key + " lacks its number")
			}
		}
		fields = fields[n+1:]
	}
	for _, key := range []string{"GRD", "WVL", "SSZ"} {
		if keys[key] == nil || keys[key][0] == 0 {
			return nil, fault("the header gives no " + key)
		}
	}
	if stretch := keys["XSC"]; stretch != nil && stretch[0] != 1 {
		return nil, fault("XSC stretches the grid, which polishd does not read")
	}
	return keys, nil
}
