package grblsim

import (
	"fmt"
	"strconv"
)

const (
	maskMachinePosition = 1
	maskBuffers         = 2
)

// reporter counts the reports until the fields that come only now and then.
type reporter struct {
	untilOrigin, untilOverrides int
}

func (b *board) stateName() string {
	switch {
	case b.state == stateHold && b.moving:
		return "Hold:1"
	case b.state == stateHold:
		return "Hold:0"
	case b.state == stateDoor && b.moving:
		return "Door:2"
	case b.state == stateDoor && b.doorOpen():
		return "Door:1"
	case b.state == stateDoor:
		return "Door:0"
	case b.state == stateHoming:
		return "Home"
	case b.state == stateAlarm:
		return "Alarm"
	case b.moving:
		return "Run"
	}
	return "Idle"
}

// report answers '?'. Its Sim field, the number of reboots, marks the board as simulated.
func (b *board) report() {
	mask := int(b.settings[setReportMask])
	label, pos := "MPos", point{}
	for a := range axes {
		pos[a] = b.onStep(b.pos[a], a)
		if mask&maskMachinePosition == 0 {
			label, pos[a] = "WPos", pos[a]-b.origin[a]
		}
	}
	out := &b.said
	fmt.Fprintf(out, "<%s|%s:%s", b.stateName(), label, b.formatPoint(pos))
	if mask&maskBuffers != 0 {
		fmt.Fprintf(out, "|Bf:%d,%d", b.plannerSize()-len(b.blocks), b.rxSize()-len(b.rx))
	}
	power := 0.0
	if b.output {
		power = b.settings[30]
	}
	fmt.Fprintf(out, "|FS:%.0f,%.0f", 60*b.speed, power)
	if b.pins != "" {
		out.WriteString("|Pn:" + b.pins)
	}
	b.reportSlowFields()
	b.say("|Sim:%d>", b.boots)
}

func (b *board) reportSlowFields() {
	originEvery, overridesEvery := 10, 10
	if b.moving || b.state == stateHold || b.state == stateDoor {
		originEvery, overridesEvery = 30, 20
	}
	if b.untilOrigin--; b.untilOrigin < 0 {
		b.untilOrigin, b.untilOverrides = originEvery-1, max(b.untilOverrides, 1)
		b.said.WriteString("|WCO:" + b.formatPoint(b.origin))
	}
	if b.untilOverrides--; b.untilOverrides < 0 {
		b.untilOverrides = overridesEvery - 1
		fmt.Fprintf(&b.said, "|Ov:%d,100,100", b.feedPct)
		if b.output {
			b.said.WriteString("|A:" + map[int]string{spindleCW: "S", spindleCCW: "C"}[b.spindle])
		}
	}
}

func (b *board) formatPoint(p point) string {
	unit, decimals := 1.0, 3
	if b.settings[setInches] != 0 {
		unit, decimals = mmPerInch, 4
	}
	var text []byte
	for _, v := range p {
		text = append(strconv.AppendFloat(text, v/unit, 'f', decimals, 64), ',')
	}
	return string(text[:len(text)-1])
}

func (b *board) reportModes() {
	pick := func(on bool, yes, no int) int {
		if on {
			return yes
		}
		return no
	}
	b.say("[GC:G%d G54 G17 G%d G%d G%d M%d M9 T0 F%.0f S%.0f]", pick(b.feeds, 1, 0), pick(b.inches, 20, 21),
		pick(b.relative, 91, 90), pick(b.inverseTime, 93, 94), b.spindle, b.feed, b.power)
}

func (b *board) reportBuild() {
	if b.HAL {
		b.say("[VER:1.1f.20240101:polishd simulator]\r\n[OPT:VNML+,100,1024,3,0]\r\n[FIRMWARE:grblHAL]")
	} else {
		b.say("[VER:1.1h.20190830:polishd simulator]\r\n[OPT:V,15,128]")
	}
}
