package pvt

import (
	"context"
	"time"

	"polishd/drivers/modbus"
)

// resendAfter is well over any PLC's scan.
const resendAfter = 100 * time.Millisecond

// block is some records in a window, which the device has yet to take.
type block struct {
	address int
	words   []uint16
	// end is the sequence number after its last record.
	end uint32
	// writtenAt is zero unless the device acknowledged the write.
	writtenAt time.Time
}

// sender writes blocks to the device's windows in turn. A window is used again
// only when the device has taken its block; until then the block may be sent again.
type sender struct {
	device  *modbus.Device
	order   modbus.Order
	run     uint32
	windows int

	blocks  int
	sent    uint32
	waiting []block
	// movedAt is when the device last took a block, or was first given one to take.
	movedAt time.Time
}

func (s *sender) full() bool { return len(s.waiting) >= s.windows }

func (s *sender) stuckFor() time.Duration {
	if len(s.waiting) == 0 {
		return 0
	}
	return time.Since(s.movedAt)
}

// send reports whether the block is known to have arrived. It fails only if the device refuses it.
func (s *sender) send(ctx context.Context, records []record) (bool, error) {
	b := block{address: windowsAt + s.blocks%s.windows*windowWords, words: encodeBlock(s.order, s.run, s.sent, records)}
	s.blocks++
	s.sent += uint32(len(records))
	b.end = s.sent
	if len(s.waiting) == 0 {
		s.movedAt = time.Now()
	}
	s.waiting = append(s.waiting, b)
	return s.write(ctx, &s.waiting[len(s.waiting)-1])
}

// settle forgets the blocks that the device has taken, and repeats those that it may have missed.
func (s *sender) settle(ctx context.Context, accepted uint32) error {
	for len(s.waiting) > 0 && s.waiting[0].end <= accepted {
		s.waiting, s.movedAt = s.waiting[1:], time.Now()
	}
	for i := range s.waiting {
		// The first may have arrived, and been overwritten by an older write that was late.
		if b := &s.waiting[i]; b.writtenAt.IsZero() || i == 0 && time.Since(b.writtenAt) > resendAfter {
			if arrived, err := s.write(ctx, b); !arrived {
				return err
			}
		}
	}
	return nil
}

func (s *sender) write(ctx context.Context, b *block) (bool, error) {
	err := s.device.Write(ctx, b.address, b.words)
	switch {
	case err == nil:
		b.writtenAt = time.Now()
	case modbus.Refused(err):
		return false, err
	}
	return err == nil, nil
}
