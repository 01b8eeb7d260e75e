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

func publishPacket(t testing.TB, payload []byte) []byte {
	p := packets.NewControlPacket(packets.Publish).(*packets.PublishPacket)
	p.TopicName, p.Payload = "t", payload
	var b bytes.Buffer
	must(t, p.Write(&b))
	return b.Bytes()
}

func TestWireCutsALargePacketAndStaysInStep(t *testing.T) {
	stream := append(publishPacket(t, make([]byte, 3*broker.MaxPacketBytes)), publishPacket(t, []byte("abort"))...)
	w := &wire{in: bufio.NewReader(iotest.OneByteReader(bytes.NewReader(stream)))}
	for _, wantBytes := range []int{broker.MaxPacketBytes - len("..t"), len("abort")} {
		p, err := packets.ReadPacket(w)
		must(t, err)
		if n := len(p.(*packets.PublishPacket).Payload); n != wantBytes {
			t.Errorf("a payload of %d bytes, want %d", n, wantBytes)
		}
	}
}

func FuzzWire(f *testing.F) {
	f.Add(publishPacket(f, []byte("abort")))
	f.Add([]byte{0xd0, 0, 0x30, 0xff, 0xff, 0xff, 0x7f, 1})
	f.Fuzz(func(t *testing.T, stream []byte) {
		if out, _ := io.ReadAll(&wire{in: bufio.NewReader(bytes.NewReader(stream))}); len(out) > len(stream) {
			t.Errorf("%d bytes became %d", len(stream), len(out))
		}
	})
}
