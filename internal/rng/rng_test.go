package rng

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/motes-mc/motes/internal/csrc"
	"github.com/motes-mc/motes/internal/testkit"
)

// From Random123 (Salmon, Moraes, Dror and Shaw, 2011): counter, key and output.
const published = `
philox4x32 10 00000000 00000000 00000000 00000000 00000000 00000000 6627e8d5 e169c58d bc57ac4c 9b00dbd8
philox4x32 10 ffffffff ffffffff ffffffff ffffffff ffffffff ffffffff 408f276d 41c83b0e a20bc7c6 6d5451fd
philox4x32 10 243f6a88 85a308d3 13198a2e 03707344 a4093822 299f31d0 d16cfe09 94fdcceb 5001e420 24126ea1
`

func checkWords(t testkit.T, s csrc.Stream, draw uint32, first, second uint64) {
	check := func(name string, words func(csrc.Stream, uint32) (uint64, uint64)) {
		if a, b := words(s, draw); a != first || b != second {
			t.Fatalf("%s gives %x %x at %+v, draw %d; want %x %x", name, a, b, s, draw, first, second)
		}
	}
	check("Go", Philox)
	testkit.EachInstructionSet(t, func(name string) { check(name, csrc.Stream.Words) })
}

func checkVectors(t *testing.T, text string) {
	count := 0
	for line := range strings.Lines(text) {
		numbers, ok := strings.CutPrefix(line, "philox4x32 10 ")
		if !ok {
			continue
		}
		var w [10]uint64
		for i, field := range strings.Fields(numbers) {
			_, err := fmt.Sscanf(field, "%x", &w[i])
			testkit.OK(t, err)
		}
		stream := csrc.Stream{
			First: w[0] | w[1]&0xffffff<<32, Purpose: uint32(w[1] >> 24), Step: uint32(w[2]), Key: w[4] | w[5]<<32,
		}
		checkWords(t, stream, uint32(w[3]), w[6]|w[7]<<32, w[8]|w[9]<<32)
		count++
	}
	if count < 3 {
		t.Fatalf("found %d vectors, want at least 3", count)
	}
}

func TestPublishedVectors(t *testing.T) { checkVectors(t, published) }

func TestRandom123File(t *testing.T) {
	text, err := os.ReadFile("../../../shared/data/rng/kat_vectors")
	if errors.Is(err, fs.ErrNotExist) {
		t.Skip("Random123's kat_vectors is absent")
	}
	testkit.OK(t, err)
	checkVectors(t, string(text))
}

func TestSourceYieldsTheKernelsWordsInOrder(t *testing.T) {
	var source Source
	testkit.Property(t, func(t *rapid.T) {
		random := testkit.Rand(t)
		s := csrc.Stream{Key: random.Uint64(), First: random.Uint64N(1 << 44), Step: random.Uint32(), Purpose: random.Uint32N(256)}
		source.Reset(s)
		for draw := range uint32(3) {
			checkWords(t, s, draw, source.Uint64(), source.Uint64())
		}
		source.Uint64() // Leaves a spare word, which the next Reset must drop.
	})
}

func TestDerivedKeysDiffer(t *testing.T) {
	seen := map[uint64]bool{}
	for i := range 8000 {
		key := Derive(uint64(i%10), uint32(i/10%8), i/80)
		if seen[key] {
			t.Fatalf("case %d repeats the key %x", i, key)
		}
		seen[key] = true
	}
}

func TestUniformMoments(t *testing.T) {
	var values, squares []float64
	for step := range uint32(50_000) {
		u := Uniform(csrc.Stream{Key: 1, Step: step})
		values, squares = append(values, u), append(squares, u*u)
	}
	testkit.MeanIs(t, "u", values, 0.5, 0.002)
	testkit.MeanIs(t, "u squared", squares, 1.0/3, 0.002)
}
