package main

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/vkhic/vkhic/internal/bench"
)

// loadsLevel reports whether the operands are to be loaded as a level.
func (o *options) loadsLevel() bool {
	if len(o.config.Workloads) == 0 {
		return slices.ContainsFunc(o.files, bench.IsFolder)
	}
	return slices.Contains(o.config.Workloads, bench.Level)
}

// needsTextures reports whether the flags ask for work on single textures.
func (o *options) needsTextures() bool {
	isOther := func(w bench.Workload) bool { return w != bench.Level }
	return o.profile != "" || slices.ContainsFunc(o.config.Workloads, isOther)
}

// checkFolders refuses to run if some of the work that was asked for would have no file.
func (o *options) checkFolders() error {
	isFile := func(path string) bool { return !bench.IsFolder(path) }
	if len(o.files) == 0 || slices.ContainsFunc(o.files, isFile) || !o.needsTextures() {
		return nil
	}
	return fmt.Errorf("%s is a folder, which only level takes: name files for the other workloads and for -profile",
		o.files[0])
}

// readOperands gives the configuration its files and folders. It goes on past a bad file.
func (o *options) readOperands(ctx context.Context, config *bench.Config) (failures error) {
	config.Transcode = o.transcode
	level := o.loadsLevel()
	// Files that only level needs stay on disk.
	inMemory := len(o.config.Workloads) == 0 || o.needsTextures()
	for i, path := range o.files {
		if slices.Contains(o.files[:i], path) || ctx.Err() != nil {
			continue
		}
		levelsFolder := level && bench.IsFolder(path)
		if inMemory && !levelsFolder {
			input, err := bench.LoadInput(path)
			if err != nil {
				failures = errors.Join(failures, err)
				continue
			}
			config.Inputs = append(config.Inputs, input)
		}
		if level {
			config.LevelPaths = append(config.LevelPaths, path)
		}
	}
	return failures
}
