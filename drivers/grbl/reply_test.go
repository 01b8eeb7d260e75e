package grbl

import (
	"math"
	"testing"
)

func TestReplyKinds(t *testing.T) {
	for text, want := range map[string]replyKind{
		"ok": replyOK, "error:22": replyError, "ALARM:3": replyAlarm, "$110=3000.000": replySetting,
		"Grbl 1.1h ['$' for help]": replyBanner, "GrblHAL 1.1f ['$' or '$HELP' for help]": replyBanner,
		"[MSG:Check Door]": replyMessage, ">G54G20:ok": replyNoise, ">:error:7": replyNoise, "$300=grblHAL": replyNoise, "": replyNoise,
		"<Idle,MPos:0.000,0.000,0.000>": replyNoise, "<Idle|MPos:NaN,0,0>": replyNoise, "<Idle|MPos:1,2,3": replyNoise,
		"<Idle|FS:0,0>": replyNoise, "<Run|MPos:1.2e1,0,0>": replyNoise, "<Rum|MPos:1,2,3>": replyNoise, "<Idle|MPos:1,2,3|WCO:1,x,3>": replyNoise,
		"o": replyGarbled, "okok": replyGarbled, "error:": replyGarbled,
	} {
		if got := parseReply(text).kind; got != want {
			t.Errorf("%q is of kind %d, want %d", text, got, want)
		}
	}
}

func TestReports(t *testing.T) {
	for text, want := range map[string]report{
		"<Hold:1|WPos:1.250,-2.000,0.000|Bf:15,128|FS:120,1000|Pn:XD|Ov:90,100,100|A:C>": {
			state: stateBraking, name: "Hold:1", pos: point{1.25, -2}, isWork: true, feedMMS: 2, power: 1000, pins: "XD", feedPct: 90,
		},
		"<Alarm:11|MPos:1,2,3,4|Ln:7|FS:0,0,0|WCO:-5,0,0,0|H:0>": {
			state: stateAlarm, name: "Alarm:11", pos: point{1, 2, 3}, origin: point{-5}, hasOrigin: true,
		},
	} {
		if got := parseReply(text); got.kind != replyReport || got.report != want {
			t.Errorf("%s reads as %+v", text, got)
		}
	}
}

func FuzzReply(f *testing.F) {
	for _, seed := range []string{
		"ok", "error:9", "ALARM:1", "$100=800.000", "[OPT:V,15,128]", "[GC:G1 G54 M3 M9 T0 F1 S1000040]",
		"<Run|MPos:1.000,2.000,0.000|FS:60,1000|Pn:D|WCO:0,0,0|Ov:100,100,100|Sim:0>", `{"version":1,"origin_mm":[1,2,3]}`,
	} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		r := parseReply(text)
		(&firmware{settings: map[int]float64{}}).hear(r)
		parseModes(text)
		parseToken([]byte(text))
		sum := r.report.pos.norm() + r.report.origin.norm() + r.report.feedMMS + r.value
		if r.kind == replyOK && text != "ok" || math.IsNaN(sum) || math.IsInf(sum, 0) {
			t.Errorf("%q reads as %+v", text, r)
		}
	})
}
