package uploader

import "sync/atomic"

// Stats count what an Uploader has done and what it holds.
type Stats struct {
	Host, Staged PathStats

	// Busy counts the writes and reads of host-path textures that were staged because the GPU might be using them.
	Busy    int64
	Submits int64

	RingBytes   int64 // staging memory
	IdleBytes   int64 // kept for reuse: all of each block that no texture is in, and destroyed images in the others
	Allocations int64 // live VkDeviceMemory objects, rings included

	ScratchBytes int64 // CPU memory that texels are decoded in, whether in use or kept for reuse
}

// PathStats are the counts of one path.
type PathStats struct {
	Uploads, Updates, Reads int64
	BytesWritten, BytesRead int64

	// Fallbacks counts failed first choices: for Host, calls that were staged after a failure, and for Staged, images
	// placed outside their best memory type.
	Fallbacks int64

	Textures   int64 // that exist or wait to be freed, without wrapped ones or images kept for reuse
	ImageBytes int64 // the memory that they occupy
	BlockBytes int64 // the Uploader's own blocks, which hold them
}

type counters struct {
	paths [Staged + 1]pathCounters
	busy  atomic.Int64
}

type pathCounters struct {
	uploads, updates, reads, bytesWritten, bytesRead, fallbacks, textures, imageBytes atomic.Int64
}

func (c *counters) of(path Path) *pathCounters { return &c.paths[path] }

func (c *pathCounters) countAccess(size int64, reading bool) {
	if reading {
		c.reads.Add(1)
		c.bytesRead.Add(size)
	} else {
		c.updates.Add(1)
		c.bytesWritten.Add(size)
	}
}

// Stats returns the current counts.
func (u *Uploader) Stats() Stats {
	if u == nil || u.queues == nil {
		return Stats{}
	}
	of := func(path Path, blockBytes uint64) PathStats {
		c := u.counters.of(path)
		return PathStats{
			Uploads:      c.uploads.Load(),
			Updates:      c.updates.Load(),
			Reads:        c.reads.Load(),
			BytesWritten: c.bytesWritten.Load(),
			BytesRead:    c.bytesRead.Load(),
			Fallbacks:    c.fallbacks.Load(),
			Textures:     c.textures.Load(),
			ImageBytes:   c.imageBytes.Load(),
			BlockBytes:   int64(blockBytes),
		}
	}
	m := u.memory.Stats()
	stats := Stats{
		Host:        of(Host, m.HostBlocks),
		Staged:      of(Staged, m.OtherBlocks),
		Busy:        u.counters.busy.Load(),
		IdleBytes:   int64(m.Idle),
		Allocations: m.Allocations,
	}
	stats.Submits, stats.RingBytes = u.queues.Stats()
	stats.ScratchBytes = u.scratch.Bytes()
	return stats
}
