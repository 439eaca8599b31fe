package checksum_test

import (
	"hash/crc32"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/vkhic/vkhic/uploader/internal/checksum"
)

func TestPiecesInAnyOrderGiveTheFilesChecksum(t *testing.T) {
	for seed := range uint64(200) {
		random := rand.New(rand.NewPCG(seed, 1))
		file := make([]byte, random.IntN(1<<(seed%20)))
		var pieces [][2]int
		for at := 0; at < len(file); {
			end := min(at+1+random.IntN(len(file)), len(file))
			if random.IntN(4) > 0 { // or else it is a gap
				_, _ = rand.NewChaCha8([32]byte{byte(at)}).Read(file[at:end])
				pieces = append(pieces, [2]int{at, end})
			}
			at = end
		}
		var sum checksum.Sum
		for _, n := range random.Perm(len(pieces)) {
			sum.Add(file[pieces[n][0]:pieces[n][1]], int64(pieces[n][0]))
		}
		require.Equal(t, crc32.Checksum(file, crc32.MakeTable(crc32.Castagnoli)), sum.Value(int64(len(file))))
	}
}
