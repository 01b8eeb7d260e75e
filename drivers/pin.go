package drivers

import (
	"strings"
	"time"
)

// Pin is one of a stage's own input pins, by its letter. It reads 1 while the pin
// is quiet and 0 while it is active, so that 0 is the tripped value as on a bus.
func Pin(stage Stage, letter string) Input { return pin{stage, letter} }

type pin struct {
	stage  Stage
	letter string
}

func (p pin) Read() (float64, time.Time) {
	status := p.stage.Status()
	if strings.Contains(status.Pins, p.letter) {
		return 0, status.At
	}
	return 1, status.At
}
