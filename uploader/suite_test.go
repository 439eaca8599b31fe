package uploader_test

import "testing"

// TestOnEveryGPU runs all that must hold on any device, on the driver itself and on each simulation.
func TestOnEveryGPU(t *testing.T) {
	checks := []struct {
		name string
		run  func(*rig)
	}{
		{"Shapes", checkShapes},
		{"DepthAndStencil", checkDepthAndStencil},
		{"Planes", checkPlanes},
		{"Widening", checkWidening},
		{"AlphaOnly", checkAlphaOnly},
		{"Unsupported", checkUnsupported},
		{"UsagesAndLayouts", checkUsagesAndLayouts},
		{"Create", checkCreate},
		{"Uninitialized", checkUninitialized},
		{"MaxSide", checkMaxSide},
		{"Copy", checkCopy},
		{"CopyInABatch", checkCopyInABatch},
		{"CopyOutlivesItsSource", checkCopyOutlivesItsSource},
		{"Strides", checkStrides},
		{"Write", checkWrite},
		{"ReadImage", checkReadImage},
		{"BlittedMips", checkBlittedMips},
		{"MipsOnTheCPU", checkMipsOnTheCPU},
		{"Transcoding", checkTranscoding},
		{"Opened", checkOpened},
		{"Wrap", checkWrap},
		{"Allocator", checkAllocator},
		{"Cases", checkCases},
		{"Choice", checkChoice},
		{"Stats", checkStats},
		{"Busy", checkBusy},
		{"OwnWorkInFlight", checkOwnWorkInFlight},
		{"UpdateGuards", checkUpdateGuards},
		{"IdleRegion", checkIdleRegion},
		{"SmallWritesBesideAFullRing", checkSmallWritesBesideAFullRing},
		{"SmallWritesBesideTheQueueLock", checkSmallWritesBesideTheQueueLock},
		{"DestroyAfter", checkDestroyAfter},
		{"Reuse", checkReuse},
		{"Batch", checkBatch},
		{"BatchOrder", checkBatchOrder},
		{"Async", checkAsync},
		{"FullRing", checkFullRing},
		{"QueueLock", checkQueueLock},
		{"QueueChoice", checkQueueChoice},
		{"Cancellation", checkCancellation},
		{"Close", checkClose},
		{"CloseRace", checkCloseRace},
		{"Cache", checkCache},
		{"CachedBatch", checkCachedBatch},
		{"Soak", func(r *rig) { soak(r, thinned(400, 200)) }},
	}
	for _, profile := range gpus() {
		t.Run(profile.Name, func(t *testing.T) {
			r := open(t, profile)
			for _, check := range checks {
				r.run(check.name, check.run)
			}
		})
	}
}
