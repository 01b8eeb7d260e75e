package report

import (
	"fmt"
	"math"
	"strconv"
	"strings"

	"polishd/dwell/surface"
)

// figures writes three significant figures, with no exponent.
func figures(v float64) string {
	if math.Abs(v) < 5e-7 {
		return "0"
	}
	return strconv.FormatFloat(v, 'f', min(max(2-int(math.Floor(math.Log10(math.Abs(v)))), 0), 6), 64)
}

func thousands(n int) string {
	if n < 1000 {
		return strconv.Itoa(n)
	}
	return fmt.Sprintf("%s,%03d", thousands(n/1000), n%1000)
}

func counted(n int, one, many string) string {
	if n == 1 {
		return "1 " + one
	}
	return thousands(n) + " " + many
}

func clock(seconds float64) string {
	switch s := int(math.Round(seconds)); {
	case s < 60:
		return figures(seconds) + " s"
	case s < 3600:
		return fmt.Sprintf("%d min %02d s", s/60, s%60)
	default:
		return fmt.Sprintf("%d h %02d min", (s+30)/3600, (s+30)/60%60)
	}
}

// timeUnit picks the unit in which a span reads best.
func timeUnit(spanS float64) (name string, seconds float64) {
	switch {
	case spanS < 180:
		return "s", 1
	case spanS < 3*3600:
		return "min", 60
	}
	return "h", 3600
}

func rmsOf(m *surface.Map) float64 { return m.Stats().RMSAboutZeroNM() }

func rmsAndPV(m *surface.Map) string {
	s := m.Stats()
	return fmt.Sprintf("%s nm RMS, %s nm PV", figures(s.RMSAboutZeroNM()), figures(s.PVNM()))
}

func heightTile(label string, m *surface.Map) tile {
	return tile{label, figures(rmsOf(m)) + " nm", "RMS; " + figures(m.Stats().PVNM()) + " nm PV"}
}

// convergencePct is the share of the RMS error that went.
func convergencePct(before, after *surface.Map) float64 {
	if rmsOf(before) < 1e-9 {
		return 0
	}
	return 100 * (1 - rmsOf(after)/rmsOf(before))
}

func convergenceTile(before, after *surface.Map) tile {
	pct, decimals := convergencePct(before, after), 1
	if pct > 99 {
		decimals = 2
	}
	return tile{"Convergence", fmt.Sprintf("%.*f %%", decimals, pct), "of the RMS error removed"}
}

// without says which terms a figure leaves out.
func without(free surface.Terms) string {
	if len(free) == 0 {
		return "Nothing is taken out: these are absolute heights."
	}
	names := make([]string, len(free))
	for k, term := range free {
		names[k] = string(term)
	}
	list := names[len(names)-1]
	if len(names) > 1 {
		list = strings.Join(names[:len(names)-1], ", ") + " and " + list
	}
	return "Without " + list + "."
}
