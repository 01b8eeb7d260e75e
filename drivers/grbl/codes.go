package grbl

import (
	"errors"
	"fmt"
	"strings"
)

var (
	errRestarted = errors.New("the stage's board has restarted, and its position is lost; check its power, then home the stage")
	errDoorOpen  = errors.New("the stage's door input is open; close the door")
)

// alarmError is an alarm, by its number. 0 is one whose number was missed.
type alarmError int

func (e alarmError) Error() string {
	cause := "the position is not to be trusted"
	switch e {
	case 0:
		return "the stage is in an alarm: " + cause + "; home it"
	case 1:
		cause = "a limit switch tripped"
	case 2:
		cause = "a move would pass the firmware's soft limits"
	case 3:
		cause = "it was reset in motion"
	case 6, 7, 8, 9:
		cause = "homing failed"
	}
	return fmt.Sprintf("the stage raised ALARM:%d: %s; find out why, then home it", int(e), cause)
}

// refusal is the error for a line that the firmware answered with error:code.
func refusal(code int, text string) error {
	cause := "see the firmware's table of errors"
	switch code {
	case 1, 2, 11, 20, 21, 22, 25, 33, 36:
		cause = "it may have been damaged on the way; check the cable and its shielding"
	case 5:
		cause = "homing is off in the firmware ($22)"
	case 8, 9:
		cause = "the stage is busy or locked"
	case 13:
		cause = "its door input is open"
	}
	return fmt.Errorf("the stage answered error:%d to %q: %s", code, strings.TrimSpace(text), cause)
}

func overrideError(pct int) error {
	return fmt.Errorf("the stage's feed override was at %d %%, which changes every cell's time; "+
		"it has been set back to 100 %%, so find what changed it and try again", pct)
}
