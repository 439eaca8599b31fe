package testfile

import (
	"io/fs"
	"os"
	"path/filepath"
	"slices"
)

// Found lists the files in a folder, and in the folders of public files if VKHIC_TEXTURES names one of those.
func Found(folder string) (paths []string) {
	folders := []string{folder}
	if textures := os.Getenv("VKHIC_TEXTURES"); textures != "" {
		for _, name := range []string{filepath.Base(textures), "pictures", "files", "basis"} {
			folders = append(folders, filepath.Join(textures, "..", name))
		}
	}
	for _, folder := range folders {
		// The folders beside the textures need not be there.
		_ = filepath.WalkDir(folder, func(path string, entry fs.DirEntry, err error) error {
			isText := slices.Contains([]string{".json", ".md", ".txt"}, filepath.Ext(path))
			if err == nil && entry.Type().IsRegular() && !isText {
				paths = append(paths, path)
			}
			return err
		})
	}
	return paths
}
