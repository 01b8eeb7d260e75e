package mqtt

import (
	"bufio"
	"bytes"
	"io"
	"testing"
	"testing/iotest"

	"github.com/eclipse/paho.mqtt.golang/packets"

	"polishd/controller/broker"
)

func publishPacket(t testing.TB, qos byte, payload []byte) []byte {
	p := packets.NewControlPacket(packets.Publish).(*packets.PublishPacket)
	p.TopicName, p.Payload, p.Qos, p.MessageID = topicCmd.of(machine), payload, qos, 1
	var b bytes.Buffer
	must(t, p.Write(&b))
	return b.Bytes()
}

func TestWireCutsALargePacketAndStaysInStep(t *testing.T) {
	stream := append(publishPacket(t, 0, make([]byte, 3*broker.MaxPacketBytes)), publishPacket(t, 0, []byte("abort"))...)
	w := &wire{in: bufio.NewReader(iotest.OneByteReader(bytes.NewReader(stream)))}
	for _, wantBytes := range []int{broker.MaxPacketBytes - 2 - len(topicCmd.of(machine)), len("abort")} {
		p, err := packets.ReadPacket(w)
		must(t, err)
		if n := len(p.(*packets.PublishPacket).Payload); n != wantBytes {
			t.Errorf("a payload of %d bytes, want %d", n, wantBytes)
		}
	}
}

func FuzzWire(f *testing.F) {
	f.Add(publishPacket(f, 0, []byte("abort")))
	f.Add([]byte{0xd0, 0, 0x30, 0xff, 0xff, 0xff, 0x7f, 1})
	f.Fuzz(func(t *testing.T, stream []byte) {
		w := &wire{in: bufio.NewReader(bytes.NewReader(stream)), divert: func(_, payload []byte) bool { return !mayStop(payload) }}
		if out, _ := io.ReadAll(w); len(out) > len(stream) {
			t.Errorf("%d bytes became %d", len(stream), len(out))
		}
	})
}
