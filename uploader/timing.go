package uploader

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/vkhic/vkhic/hic"
	"github.com/vkhic/vkhic/uploader/internal/box"
	"github.com/vkhic/vkhic/uploader/internal/memory"
	"github.com/vkhic/vkhic/vk"
)

const (
	stagingFixed  = 50 * time.Microsecond // a submit and its barriers
	slowdownLimit = 10                    // how many times staging's CPU time a host copy may take

	// No large copy is quicker than 80 GB/s, so below this there is no need to time one.
	leastPerMiB = 13 * time.Microsecond

	smallSide, largeSide = 16, 256
	mostRounds           = 5
	timingBudget         = 10 * time.Millisecond

	mebibyte = 1 << 20
)

// Timing is the CPU time of the ways to write an RGBA8 texture on one device.
type Timing struct {
	FirstWrite Cost // a host copy to a new image, in memory that has been used before
	Rewrite    Cost // a host copy to the same image again
	Staging    Cost // an estimate: a submit, and a memory copy too large for a core's own caches
}

// Cost is the CPU time of a copy.
type Cost struct{ Fixed, PerMiB time.Duration }

func (c Cost) of(regions int, size int64) time.Duration {
	copying := float64(c.PerMiB) * float64(size) / mebibyte
	return time.Duration(regions)*c.Fixed + time.Duration(copying)
}

// Timing returns the figures by which auto stages a texture whose host copy would be very slow. It measures them if
// that is still to do, even with [Options.DisableTiming]. The error matches [vk.ErrUnsupported] without host image
// copy.
func (u *Uploader) Timing() (Timing, error) {
	if err := u.enter(context.Background()); err != nil {
		return Timing{}, err
	}
	defer u.leave()
	timing, err := u.hostTiming()
	if err != nil {
		return Timing{}, u.queues.Observe(err)
	}
	timing.Staging = u.stagingCost()
	return timing, nil
}

// hostTiming measures on first need. Goroutines that need a figure at the same moment each measure it, so that none
// waits, and the first answer stands. The caller has entered.
func (u *Uploader) hostTiming() (Timing, error) {
	if u.timing.Load() == nil {
		timing, err := u.timeHostCopies()
		if err != nil {
			return Timing{}, err
		}
		u.timing.CompareAndSwap(nil, &timing)
	}
	return *u.timing.Load(), nil
}

func (u *Uploader) stagingCost() Cost {
	if u.memcpyPerMiB.Load() == 0 {
		perMiB := max(timeMemcpy(u.now), leastPerMiB)
		u.memcpyPerMiB.CompareAndSwap(0, int64(perMiB))
	}
	return Cost{Fixed: stagingFixed, PerMiB: time.Duration(u.memcpyPerMiB.Load())}
}

// weigh applies the timing to an image's host path. It can find that too slow only if there is a choice.
func (u *Uploader) weigh(p *imagePlan, hasChoice bool) (trial, error) {
	found := trial{sharing: untimedSharing}
	size, err := p.image.Size()
	if err != nil {
		return found, err
	}
	if u.disableTiming || !hasChoice && size < leastShared { // then no figure could change anything
		return found, nil
	}
	timing, err := u.hostTiming()
	if stagingMayWork(err) {
		found.provisional = errors.Is(err, vk.ErrOutOfMemory)
		return found, nil
	}
	if err != nil {
		return found, err
	}
	found.sharing = sharingAt(timing.Rewrite)
	if hasChoice {
		found.tooSlow = u.compareWithStaging(p, timing)
	}
	return found, nil
}

// compareWithStaging says why an image's host copy is too slow, if it is.
func (u *Uploader) compareWithStaging(p *imagePlan, timing Timing) (tooSlow string) {
	cost := timing.FirstWrite
	if p.request.options.Intent == Dynamic {
		cost = timing.Rewrite
	}
	size, _ := p.info.Size() // without generated levels, which may not be copied
	if p.alpha != nil {
		size = size / 3 * 4 // three channels are widened to four
	}
	regions := p.info.Levels * p.info.Layers * len(box.AspectsOf(p.image.Format))
	host := cost.of(regions, size)
	// Timing a memory copy takes some milliseconds, and most drivers pass against the quickest that there could be.
	quickest := Cost{Fixed: stagingFixed, PerMiB: leastPerMiB}
	if host <= slowdownLimit*quickest.of(1, size) {
		return ""
	}
	staging := u.stagingCost().of(1, size)
	if host <= slowdownLimit*staging {
		return ""
	}
	const reason = "this driver's host copy would take %v of CPU time, and staging about %v"
	return fmt.Sprintf(reason, host.Round(time.Microsecond), staging.Round(time.Microsecond))
}

// sample is the least time seen for a first write and for a rewrite. The least is what a busy machine changes least.
type sample [2]time.Duration

// The indices of a sample.
const (
	firstWrite = iota
	rewrite
)

func (s sample) total() time.Duration { return s[firstWrite] + s[rewrite] }

func (u *Uploader) timeHostCopies() (Timing, error) {
	if why := u.hostCopyOff(); why != "" {
		return Timing{}, unsupported("%s", why)
	}
	s := stopwatch{Uploader: u, texels: bytes.Repeat([]byte{1}, 4*largeSide*largeSide)}
	defer func() { u.table.FreeMemory(s.block) }()
	// The first large image takes the first touch of the memory, which staging would pay for too.
	var unused sample
	if err := s.write(largeSide, unused[:1]); err != nil {
		return Timing{}, err
	}
	small := sample{math.MaxInt64, math.MaxInt64}
	large := sample{math.MaxInt64, math.MaxInt64}
	for round := range mostRounds {
		// After two rounds, another is made only if all of them would fit the budget.
		if round >= 2 && time.Duration(round+1)*(small.total()+large.total()) > timingBudget {
			break
		}
		smallErr := s.write(smallSide, small[:])
		largeErr := s.write(largeSide, large[:])
		if err := cmp.Or(smallErr, largeErr); err != nil {
			return Timing{}, err
		}
	}
	if s.dedicated {
		// Each image had new memory, so its first write timed the first touch of that.
		small[firstWrite] = small[rewrite]
		large[firstWrite] = large[rewrite]
	}
	return Timing{
		FirstWrite: costThrough(small[firstWrite], large[firstWrite]),
		Rewrite:    costThrough(small[rewrite], large[rewrite]),
	}, nil
}

// costThrough draws a straight line through the times of the small image and the large one.
func costThrough(small, large time.Duration) Cost {
	const smallSize, largeSize = 4 * smallSide * smallSide, 4 * largeSide * largeSide
	perMiB := max(large-small, 0) * mebibyte / (largeSize - smallSize)
	fixed := small - perMiB*smallSize/mebibyte
	return Cost{Fixed: max(fixed, 0), PerMiB: perMiB}
}

// stopwatch times writes to images that take turns in one allocation.
type stopwatch struct {
	*Uploader
	texels    []byte
	block     vk.DeviceMemory
	room      uint64 // the size of the block
	dedicated bool
}

// write makes an image, and for each of least writes it and lowers that time.
func (s *stopwatch) write(side uint32, least []time.Duration) error {
	d := hic.ImageDescription{
		Type:   vk.ImageType2D,
		Format: vk.FormatR8G8B8A8Unorm,
		Extent: vk.Extent3D{Width: side, Height: side, Depth: 1},
		Usage:  vk.ImageUsageSampledBit | transferUsage | vk.ImageUsageHostTransferBit,
	}
	if _, err := s.device.ImageSupport(d); err != nil {
		return err
	}
	handle, err := s.table.CreateImage(d.CreateInfo())
	if err != nil {
		return err
	}
	defer s.table.DestroyImage(handle)
	if err := s.bind(handle); err != nil {
		return err
	}
	const name = "vkhic timing"
	s.labels.Set(vk.ObjectTypeImage, uint64(handle), name)
	s.labels.Set(vk.ObjectTypeDeviceMemory, uint64(s.block), name)
	image, err := s.device.Image(handle, d)
	if err != nil {
		return err
	}
	if err := image.Transition(vk.ImageLayoutUndefined, vk.ImageLayoutGeneral); err != nil {
		return err
	}
	for i := range least {
		start := s.now()
		err := image.CopyFromMemory(vk.ImageLayoutGeneral, 0, hic.Region{Data: s.texels, Extent: d.Extent})
		least[i] = min(least[i], s.now()-start)
		if err != nil {
			return err
		}
	}
	return nil
}

// bind gives an image the block, which it replaces if the image cannot have that one.
func (s *stopwatch) bind(image vk.Image) error {
	r, err := s.memory.Requirements(image)
	if err != nil {
		return err
	}
	s.dedicated = r.RequiresDedicatedAllocation
	if s.dedicated || r.Size > s.room {
		types := memory.SortImageTypes(s.caps.Memory, r.MemoryTypeBits)
		candidates := slices.Concat(types.Local, types.Remote, types.Small)
		if len(candidates) == 0 {
			return unsupported("host transfer leaves the image no memory type")
		}
		info := vk.MemoryAllocateInfo{AllocationSize: r.Size, MemoryTypeIndex: candidates[0]}
		if s.dedicated {
			info.MemoryDedicatedAllocateInfo = &vk.MemoryDedicatedAllocateInfo{Image: image}
		}
		s.table.FreeMemory(s.block)
		s.block, err = s.table.AllocateMemory(info)
		if err != nil {
			s.block = 0
			s.room = 0
			return err
		}
		s.room = r.Size
	}
	return s.table.BindImageMemory(image, s.block, 0)
}

// timeMemcpy returns the time for one MiB, when each piece has left the core's caches before its turn comes again. It
// takes the lower quartile, since the quickest piece may not have, and many may have been slowed by other work.
func timeMemcpy(now func() time.Duration) time.Duration {
	const piece, pieces = 512 << 10, 8
	buffer := bytes.Repeat([]byte{1}, piece*pieces)
	var times [4 * pieces]time.Duration
	for i := range times {
		from := (2 * i % pieces) * piece // each even piece is copied to the next
		start := now()
		copy(buffer[from+piece:][:piece], buffer[from:])
		times[i] = now() - start
	}
	slices.Sort(times[:])
	return times[len(times)/4] * (mebibyte / piece)
}
