// Package game stands in for a game that runs while a level loads: a large heap, and a loop of short frames.
package game

import (
	"math/rand/v2"
	"reflect"
	"time"

	"github.com/vkhic/vkhic/internal/shared/clock"
)

const (
	frameWork = 2 * time.Millisecond

	entitiesPerFrame = 256
	eventsPerFrame   = 32
)

// entity is small and full of pointers, since that is what makes a collection long.
type entity struct {
	parent, target, neighbour *entity
	position                  [5]uint64
}

// event is a frame's garbage.
type event struct {
	subject *entity
	payload [15]uint64
}

var (
	entityBytes       = int(reflect.TypeFor[entity]().Size())
	frameGarbageBytes = eventsPerFrame * int64(reflect.TypeFor[event]().Size())
)

// World is the live heap, and the work of a frame.
type World struct {
	entities []*entity
	events   [eventsPerFrame]*event
	random   *rand.Rand
	steps    int // of arithmetic, for each entity that a frame visits
}

// NewWorld builds a heap of about the given size, and fits a frame's work to this machine.
func NewWorld(heapBytes int) *World {
	w := &World{
		entities: make([]*entity, max(heapBytes/entityBytes, 1)),
		random:   rand.New(rand.NewPCG(1, 2)),
	}
	w.entities[0] = new(entity)
	for i := 1; i < len(w.entities); i++ {
		w.entities[i] = &entity{parent: w.entities[i/8], neighbour: w.entities[i-1]}
	}
	w.calibrate()
	return w
}

// calibrate goes by the quickest of several frames, which is the one that nothing disturbed.
func (w *World) calibrate() {
	const trialSteps, trials = 2048, 8
	w.steps = trialSteps
	quickest := time.Hour
	for range trials {
		start := clock.Now()
		w.frame()
		quickest = min(quickest, clock.Now()-start)
	}
	steps := trialSteps * frameWork / max(quickest, 1)
	w.steps = max(int(steps), 1)
}

// frame does a fixed amount of work, so that whatever takes its core makes it longer.
func (w *World) frame() {
	for range entitiesPerFrame {
		e := w.anyEntity()
		e.target = w.anyEntity()
		state := e.position[0] + 1
		for range w.steps {
			state ^= state << 13
			state ^= state >> 7
		}
		e.position[0] = state
	}
	for i := range w.events {
		subject := w.anyEntity()
		w.events[i] = &event{subject: subject, payload: [15]uint64{subject.position[0]}}
	}
}

func (w *World) anyEntity() *entity { return w.entities[w.random.IntN(len(w.entities))] }
