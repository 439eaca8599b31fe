package queue

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"
)

func TestRingSpansNeverOverlap(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 4))
	for _, atom := range []int{1, 64} {
		var s Scheduler
		r := &ring{start: 100, end: 4096, atom: atom}
		var held []span
		for range 5000 {
			if len(held) > 0 && random.IntN(2) == 0 {
				i := random.IntN(len(held))
				s.release(held[i], serials{})
				held = slices.Delete(held, i, i+1)
			}
			r.reclaim(&s.finished)
			size := 1 + random.IntN(1024)
			alignment := []int{4, 12, 256}[random.IntN(3)]
			taken, ok := r.take(size, alignment, nil)
			if !ok {
				require.NotEmpty(t, held, "an empty ring has room")
				continue
			}
			require.True(t, taken.start%alignment == 0 && taken.start%atom == 0 && taken.end%atom == 0 &&
				taken.end-taken.start >= size, "%+v", taken)
			require.True(t, r.start <= taken.start && taken.end <= r.end, "%+v", taken)
			require.False(t, slices.ContainsFunc(held, func(other span) bool {
				return taken.start < other.end && other.start < taken.end
			}))
			held = append(held, taken)
		}
	}
}

func TestLoadersLeaveRoomInTheReserve(t *testing.T) {
	for _, size := range []int{1 << 10, 300 << 10, 1 << 20} {
		for _, batchEach := range []bool{false, true} {
			var s Scheduler
			r := &ring{end: 4 << 20, atom: 1}
			batch := new(Batch)
			for range 3 {
				for batch = new(Batch); r.allows(batch, size, true); {
					taken, ok := r.take(size, 4, batch)
					require.True(t, ok)
					s.release(taken, serials{graphics: 1})
					if batchEach {
						batch = new(Batch)
					}
				}
			}
			require.Positive(t, r.used)
			require.True(t, r.allows(new(Batch), 256<<10, false), "%d bytes each", size)
			s.finished[graphics].Store(1)
			r.reclaim(&s.finished)
			require.Zero(t, r.used+batch.reserved)
		}
	}
}
