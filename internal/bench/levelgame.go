package bench

import (
	"context"
	"time"

	"github.com/vkhic/vkhic/internal/bench/game"
	"github.com/vkhic/vkhic/internal/shared/clock"
)

const (
	defaultGameHeap = 128 << 20

	// Beside the game, a path loads until its texels come to this many heaps, so that one that leaves them as garbage
	// meets a collection. It stops sooner after this many times the time of a case.
	heapsOfTexels    = 2
	mostTimesForGame = 5
)

// gamePlayer runs the game beside one path after another.
type gamePlayer struct {
	heapBytes int
	each      time.Duration

	world   *game.World // built on first need
	longest time.Duration
}

func (p *gamePlayer) whileLoading(ctx context.Context, t *levelTrial, levelBytes int64) (game.Frames, error) {
	if p.world == nil {
		p.world = game.NewWorld(p.heapBytes)
	}
	return p.world.Beside(func() error {
		start := clock.Now()
		for loaded := levelBytes; ; loaded += levelBytes {
			_, err := t.Run(1)
			elapsed := clock.Now() - start
			p.longest = max(p.longest, elapsed)
			enough := loaded >= heapsOfTexels*int64(p.heapBytes) && elapsed >= p.each
			if err != nil || enough || elapsed/mostTimesForGame >= p.each || ctx.Err() != nil {
				return err
			}
		}
	})
}

// whileIdle runs about as long as the longest path did, since more frames have a slower slowest one.
func (p *gamePlayer) whileIdle(ctx context.Context) game.Frames {
	if p.world == nil {
		return game.Frames{}
	}
	frames, _ := p.world.Beside(func() error { // this work cannot fail
		select {
		case <-time.After(p.longest):
		case <-ctx.Done():
		}
		return nil
	})
	return frames
}
