package bench

import (
	"cmp"
	"context"
	"fmt"
	"os"
	"runtime"
	"slices"

	"github.com/vkhic/vkhic/internal/bench/game"
	"github.com/vkhic/vkhic/internal/shared/workers"
	"github.com/vkhic/vkhic/texture"
	"github.com/vkhic/vkhic/vk"
)

// LevelFigures are what only Level measures.
type LevelFigures struct {
	GarbageBytes int64 // all that one load of the level allocates on the Go heap
	GameHeap     int64
	// The game's frames with the level loading beside them, and with nothing loading. An interrupted run may have none.
	Loading, Idle game.Frames
}

// levelJobs returns the user's level, or else one for each generated format and size.
func (s *session) levelJobs() []job {
	if len(s.config.LevelPaths) > 0 {
		return []job{{name: string(Level), run: s.runUsersLevel}}
	}
	if len(s.config.Inputs) > 0 {
		return nil
	}
	config := s.config
	if len(config.Formats) == 0 {
		config.Formats = []vk.Format{shippedFormat(s.device)}
	}
	var jobs []job
	for _, input := range config.inputs(Level) {
		info := withAllLevels(input.info)
		jobs = append(jobs, job{
			name: fmt.Sprintf("%s %s", Level, Subject{Info: info}.Extent()),
			run:  func(ctx context.Context, onProgress func(float64)) { s.runGeneratedLevel(ctx, info, onProgress) },
		})
	}
	return jobs
}

func (s *session) runUsersLevel(ctx context.Context, onProgress func(float64)) {
	onProgress(0)
	files, err := s.findLevel(ctx)
	if err != nil {
		s.omitPaths(Level, Subject{}, err)
		return
	}
	if len(files) > 0 {
		s.runLevel(ctx, files, onProgress)
	}
}

func (s *session) runGeneratedLevel(ctx context.Context, info texture.Info, onProgress func(float64)) {
	onProgress(0)
	subject := Subject{Info: info}
	err := s.checkGenerated(info)
	if err != nil {
		s.omitPaths(Level, subject, err)
		return
	}
	// A machine with no room for files can still measure all the rest, so that is no failure.
	skip := func(err error) {
		s.omitPaths(Level, subject, fmt.Errorf("%w: its files cannot be written: %w", vk.ErrUnsupported, err))
	}
	folder, err := os.MkdirTemp("", "hicbench-")
	if err != nil {
		skip(err)
		return
	}
	defer func() {
		err := os.RemoveAll(folder)
		s.fail(Case{Workload: Level, Path: s.paths(Level)[0], Subject: subject}, err)
	}()
	files, err := writeLevel(ctx, folder, info)
	if err != nil {
		skip(err)
		return
	}
	s.runLevel(ctx, files, onProgress)
}

func (s *session) runLevel(ctx context.Context, files []LevelFile, onProgress func(float64)) {
	subject, imageBytes, err := describeLevel(files)
	if len(files) == 1 && len(s.config.LevelPaths) > 0 {
		subject.File = files[0].path
	}
	together := 0
	if err == nil {
		together, err = s.pathsThatFit(uint64(imageBytes))
	}
	if err != nil {
		s.omitPaths(Level, subject, err)
		return
	}
	s.inTurns(ctx, Level, subject, together, onProgress, func(paths []Path, onProgress func(float64)) {
		s.interleaveLevel(ctx, files, subject, paths, onProgress)
	})
}

// levelSetup leaves a core for the game. Goroutines for which there is no file go to the Uploader, as its workers.
func (s *session) levelSetup(files []LevelFile, path Path) LevelSetup {
	goroutines := cmp.Or(s.config.Workers, max(runtime.GOMAXPROCS(0)-1, 1))
	loaders := min(goroutines, len(files))
	return LevelSetup{
		Device:     s.device,
		Files:      files,
		Path:       path,
		Loaders:    loaders,
		Workers:    min(goroutines-loaders+1, workers.Default()),
		QueueFault: s.report.QueueFault,
	}
}

// interleaveLevel times the paths in turns, and then runs each beside the game. There they cannot take turns, since
// one's garbage would be collected during another's frames.
func (s *session) interleaveLevel(
	ctx context.Context, files []LevelFile, subject Subject, paths []Path, onProgress func(float64),
) {
	caseOf := func(path Path) Case { return Case{Workload: Level, Path: path, Subject: subject} }
	var trials []*levelTrial
	var timed []Trial
	for _, path := range paths {
		t, err := s.levelSetup(files, path).newTrial()
		if err != nil {
			s.omit(caseOf(path), err)
			continue
		}
		trials = append(trials, t)
		timed = append(timed, t)
	}
	timings := Measure(ctx, timed, s.timeForEach(), func(fraction float64) { onProgress(fraction / 2) })

	player := gamePlayer{heapBytes: cmp.Or(s.config.GameHeap, defaultGameHeap), each: s.timeForEach()}
	var results []Result
	for i, t := range trials {
		onProgress(0.5 + 0.5*float64(i)/float64(len(trials)))
		c := caseOf(t.setup.Path)
		err := timings[i].Err
		if len(timings[i].Rounds) > 0 {
			var result Result
			result, err = t.result(ctx, c, timings[i].Rounds, &player)
			if err == nil {
				results = append(results, result)
			}
		}
		s.fail(c, cmp.Or(err, t.Close()))
	}
	idle := player.whileIdle(ctx)
	for _, result := range results {
		result.Figures.Idle = idle
		result.Figures.GameHeap = int64(player.heapBytes)
		s.report.Results = append(s.report.Results, result)
	}
}

// result adds to the timed rounds what a path has to measure alone, unless the run is interrupted.
func (t *levelTrial) result(ctx context.Context, c Case, levelRounds []Round, player *gamePlayer) (Result, error) {
	figures := LevelFigures{GarbageBytes: HeapPerOp(levelRounds)}
	if ctx.Err() == nil {
		alone, err := MeasureAlone(t, 1, 1)
		if err != nil {
			return Result{}, err
		}
		figures.GarbageBytes = HeapPerOp(alone)
		figures.Loading, err = player.whileLoading(ctx, t, c.Level.Bytes)
		if err != nil {
			return Result{}, err
		}
	}

	// As in every workload, an op of the result is one texture.
	files := int64(c.Level.Files)
	rounds := slices.Clone(levelRounds)
	for i := range rounds {
		rounds[i].Ops *= c.Level.Files
	}
	r := summarizeCase(c, rounds, t.taken)
	r.Bytes = c.Level.Bytes / files
	r.Figures = figures
	// The game samples the heap once in a frame, and can miss what the files in progress hold.
	inProgress := figures.GarbageBytes / files * int64(t.loaders)
	r.PeakBytes = t.heldBytes + max(figures.Loading.HeapGrowth, inProgress)
	return r, nil
}
