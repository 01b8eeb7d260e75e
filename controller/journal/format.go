package journal

import (
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"
	"hash/crc32"
	"math"

	bolt "go.etcd.io/bbolt"

	"polishd/dwell"
)

// The layout of format 1: one bucket. The keys below hold JSON; a prefix followed
// by a big-endian index holds a chunk of cells, a chunk of exposures or an event.
// Each value ends in a CRC of key and value, since bbolt checks only its meta pages.
const (
	formatVersion = 1

	bucketName    = "run"
	keyVersion    = "version"
	keyHeader     = "header"
	keySetting    = "setting"
	keyCheckpoint = "checkpoint"
	keyEvents     = "events"
	prefixCells   = "cells/"
	prefixGiven   = "given/"
	prefixEvent   = "event/"

	// chunkCells keeps a chunk of exposures inside one page.
	chunkCells = 480
	cellBytes  = 3*8 + 3*4
)

var errNewerFormat = errors.New("it was written by a newer polishd")

// setting is the part of a run's beginning that a summary does not need.
type setting struct {
	Profile    string  `json:"profile"`
	DiameterMM float64 `json:"diameter_mm"`
	RadiusMM   float64 `json:"radius_mm"`
	Conic      float64 `json:"conic"`
	SpinRPM    float64 `json:"spin_rpm"`
}

func indexed(prefix string, i int) string {
	return string(binary.BigEndian.AppendUint32([]byte(prefix), uint32(i)))
}

func checksum(key string, value []byte) uint32 {
	return crc32.Update(crc32.ChecksumIEEE([]byte(key)), crc32.IEEETable, value)
}

func put(b *bolt.Bucket, key string, value []byte) error {
	return b.Put([]byte(key), binary.BigEndian.AppendUint32(value, checksum(key, value)))
}

func get(b *bolt.Bucket, key string) ([]byte, error) {
	sealed := b.Get([]byte(key))
	end := len(sealed) - crc32.Size
	if end < 0 || binary.BigEndian.Uint32(sealed[end:]) != checksum(key, sealed[:end]) {
		return nil, fmt.Errorf("its entry %q is missing or altered", key)
	}
	return sealed[:end], nil
}

func putJSON[T any](b *bolt.Bucket, key string, value T) error {
	text, err := json.Marshal(value)
	if err != nil {
		return err
	}
	return put(b, key, text)
}

func getJSON[T any](b *bolt.Bucket, key string, value *T) error {
	text, err := get(b, key)
	if err != nil {
		return err
	}
	return json.Unmarshal(text, value)
}

// chunkOf is the kth chunk of a list that has one entry a cell.
func chunkOf[T any](list []T, k int) []T {
	return list[k*chunkCells : min(len(list), (k+1)*chunkCells)]
}

func chunks(cells int) int { return (cells + chunkCells - 1) / chunkCells }

func getChunk(b *bolt.Bucket, prefix string, k, size int) ([]byte, error) {
	raw, err := get(b, indexed(prefix, k))
	if err == nil && len(raw) != size {
		err = fmt.Errorf("its entry %s%d has the wrong size", prefix, k)
	}
	return raw, err
}

func appendFloats(raw []byte, values ...float64) []byte {
	for _, v := range values {
		raw = binary.BigEndian.AppendUint64(raw, math.Float64bits(v))
	}
	return raw
}

func floatAt(raw []byte) float64 { return math.Float64frombits(binary.BigEndian.Uint64(raw)) }

func encodeCells(cells []dwell.Cell) []byte {
	raw := make([]byte, 0, len(cells)*cellBytes+crc32.Size)
	for _, c := range cells {
		raw = appendFloats(raw, c.XMM, c.YMM, c.DwellS)
		for _, n := range [...]int32{c.Pass, c.Stroke, c.Line} {
			raw = binary.BigEndian.AppendUint32(raw, uint32(n))
		}
	}
	return raw
}

func decodeCell(raw []byte) dwell.Cell {
	intAt := func(offset int) int32 { return int32(binary.BigEndian.Uint32(raw[offset:])) }
	return dwell.Cell{
		XMM: floatAt(raw), YMM: floatAt(raw[8:]), DwellS: floatAt(raw[16:]),
		Pass: intAt(24), Stroke: intAt(28), Line: intAt(32),
	}
}
