package modbus_test

import (
	"io"
	"math"
	"net"
	"slices"
	"testing"
	"time"

	"polishd/drivers/modbus"
	"polishd/drivers/sim/modbussim"
	"polishd/dwell/input"
)

func TestWordOrders(t *testing.T) {
	for order, want := range map[modbus.Order][]uint16{
		modbus.ABCD: {0x0A0B, 0x0C0D}, modbus.CDAB: {0x0C0D, 0x0A0B}, modbus.BADC: {0x0B0A, 0x0D0C}, modbus.DCBA: {0x0D0C, 0x0B0A},
	} {
		got := make([]uint16, 2)
		if order.PutUint(got, 0x0A0B0C0D); !slices.Equal(got, want) || order.Uint(want) != 0x0A0B0C0D {
			t.Errorf("%s gave %#x", order, got)
		}
	}
}

func TestPointsInEveryTypeAndOrder(t *testing.T) {
	t.Parallel()
	for _, order := range []modbus.Order{modbus.ABCD, modbus.CDAB, modbus.BADC, modbus.DCBA} {
		e, bench := endpoint(t, "tcp"), modbussim.New(1)
		defer bench.Close()
		e.WordOrder, e.RegisterBase, e.TimeoutS = order, 40001, 2
		_, device := open(t, e)
		address := 40001
		for kind, want := range map[modbus.Type]float64{
			modbus.Uint16: 30000, modbus.Int16: -300.5, modbus.Uint32: 2e9, modbus.Int32: -1e9, modbus.Float32: 12.125,
		} {
			p, held := modbus.Point{Table: modbus.HoldingRegisters, Address: address, Type: kind, Scale: 0.5, Offset: 2}, 0.0
			address += 2
			_, err := bench.Serve(e, modbussim.Layout(e).Point(p, func() float64 { return held }, func(v float64) { held = v }))
			must(t, err)
			must(t, device.Set(t.Context(), p, want))
			got, err := device.Get(t.Context(), p)
			bench.Do(func() {
				if err != nil || got != want || held != want {
					t.Errorf("%s %s: %g was held as %g and read as %g, %v", order, kind, want, held, got, err)
				}
			})
			wantError(t, device.Set(t.Context(), p, 1e40), "cannot hold")
			wantError(t, device.Set(t.Context(), p, math.NaN()), "cannot hold")
		}
	}
}

func TestVerifyNamesTheRemedy(t *testing.T) {
	t.Parallel()
	e, bench := endpoint(t, "tcp"), modbussim.New(1)
	defer bench.Close()
	e.Check, e.TimeoutS = &modbus.Constant{Point: point(modbus.InputRegisters, 10, modbus.Float32), Equals: 25.4}, 2
	actual := e
	actual.WordOrder, actual.RegisterBase = modbus.CDAB, 1
	_, err := bench.Serve(actual, modbussim.Layout(actual).Known())
	must(t, err)
	_, wrong := open(t, e)
	wantError(t, wrong.Verify(t.Context(), e.Check), "word_order: cdab and register_base: 1")
	_, right := open(t, actual)
	must(t, right.Verify(t.Context(), e.Check))
}

func TestWatch(t *testing.T) {
	t.Parallel()
	onBoth(t, "", func(t *testing.T, e modbus.Endpoint) {
		bench, buses := modbussim.New(1), modbus.NewBuses()
		defer bench.Close()
		defer buses.Close()
		bit3, bit4, level := holding(7), holding(7), point(modbus.InputRegisters, 7, modbus.Float32)
		bit3.Bit, bit4.Bit = new(3), new(4)
		for _, p := range []modbus.Point{point(modbus.Coils, 7, modbus.Uint16), point(modbus.DiscreteInputs, 7, modbus.Uint16), bit3, bit4, level} {
			settings := modbus.InputSettings{Endpoint: e, Point: p}
			signal, err := bench.Input(settings, 0)
			must(t, err)
			watched, err := buses.Watch(settings)
			must(t, err)
			for _, want := range []float64{0, 1} {
				signal.Set(want)
				waitFor(t, p.String(), func() bool {
					got, at := watched.Read()
					return got == want && !at.IsZero()
				})
			}
			if p != level {
				continue
			}
			signal.Set(math.NaN())
			waitFor(t, "the reading to go stale", func() bool {
				got, at := watched.Read()
				return got == 1 && time.Since(at) > 500*time.Millisecond
			})
		}
	})
}

func TestBadSettingsNameTheirKey(t *testing.T) {
	for text, want := range map[string]string{
		`{address: 1}`:                                              "url: is missing",
		`{url: "10.0.0.1:502", address: 1}`:                         "not a Modbus address",
		`{url: "tcp://plc", address: 1}`:                            "not a Modbus address",
		`{url: "rtu://dev/tty", address: 1}`:                        "not a Modbus address",
		`{url: "rtu:///dev/x", unit: 0, address: 1}`:                "unit",
		`{url: "tcp://plc:502"}`:                                    "address: is missing",
		`{url: "tcp://plc:502", address: 1, word_order: big}`:       "word_order",
		`{url: "tcp://plc:502", address: 0, register_base: 1}`:      "outside 1 to 65536",
		`{url: "tcp://plc:502", address: 5, register_base: 40001}`:  "outside 40001",
		`{url: "tcp://plc:502", address: 65535, type: int32}`:       "outside 0 to 65534",
		`{url: "tcp://plc:502", address: 1, bit: 16}`:               "no bit 16",
		`{url: "tcp://plc:502", address: 1, table: coil, bit: 0}`:   "single bits",
		`{url: "tcp://plc:502", address: 1, scale: 0}`:              "scale",
		`{url: "tcp://plc:502", address: 1, check: {address: 2}}`:   "check.equals",
		`{url: "tcp://plc:502", address: 1, check: {equals: 4660}}`: "check.address",
	} {
		wantError(t, input.DecodeYAML("m.yaml", []byte(text), new(modbus.InputSettings)), want)
	}
}

// A device that sends anything at all gives a value or an error, in bounded time.
func FuzzReply(f *testing.F) {
	f.Add([]byte{0, 1, 0, 0, 0, 7, 1, 3, 4, 0x41, 0x40, 0, 0})
	f.Add([]byte{0, 1, 0, 0, 0, 3, 1, 0x83, 2})
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	must(f, err)
	defer listener.Close()
	var e modbus.Endpoint
	e.SetDefaults()
	e.URL, e.TimeoutS = "tcp://"+listener.Addr().String(), 2
	f.Fuzz(func(t *testing.T, reply []byte) {
		go func() {
			if conn, err := listener.Accept(); err == nil {
				defer conn.Close()
				// Whatever fails here, the client sees a short reply. No lingering socket uses up a port.
				_, _ = io.ReadFull(conn, make([]byte, 12))
				_, _ = conn.Write(reply)
				_ = conn.(*net.TCPConn).SetLinger(0)
			}
		}()
		_, device := open(t, e)
		if words, err := device.Read(t.Context(), modbus.HoldingRegisters, 0, 2); err == nil && (len(words) != 2 || len(reply) < 13) {
			t.Errorf("% x was read as %v", reply, words)
		}
	})
}
