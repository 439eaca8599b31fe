//go:build linux && !android && cgo

package simgpu

import (
	"bytes"
	"cmp"
	"crypto/sha256"
	"embed"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"sync"
)

//go:embed layer
var sources embed.FS

// The front layer goes above validation and the back layer below it.
const (
	frontLayer = "VK_LAYER_VKHIC_simgpu_front"
	backLayer  = "VK_LAYER_VKHIC_simgpu_back"
)

var compilerFlags = []string{
	"-std=gnu11", "-O1", "-g1", "-Wall", "-fno-strict-aliasing", "-shared", "-fPIC", "-fvisibility=hidden", "-pthread",
	"-Wl,-z,nodelete", // the loader unloads layers, and a thread of ours may still be returning
}

// errMissing marks what this machine lacks, as against a fault in the layer.
var errMissing = errors.New("simulated GPUs cannot be built here")

// library returns the path of the compiled layer, which is cached under a hash of all that goes into it.
var library = sync.OnceValues(func() (string, error) {
	include, header, err := findHeaders()
	if err != nil {
		return "", err
	}
	compiler := strings.Fields(cmp.Or(strings.TrimSpace(os.Getenv("CC")), "cc"))
	files, err := fs.Glob(sources, "layer/*")
	if err != nil {
		return "", err
	}
	key := fmt.Appendf(header, "%q %q %s", compiler, compilerFlags, runtime.GOARCH)
	for _, name := range files {
		text, err := sources.ReadFile(name)
		if err != nil {
			return "", err
		}
		key = append(fmt.Appendf(key, "%s %d\n", name, len(text)), text...)
	}
	cache, err := cacheFolder()
	if err != nil {
		return "", err
	}
	sum := sha256.Sum256(key)
	path := filepath.Join(cache, "simgpu", fmt.Sprintf("%x.so", sum[:12]))
	if _, err := os.Stat(path); err == nil {
		return path, nil
	}
	return path, compile(path, compiler, include, files)
})

func cacheFolder() (string, error) {
	if folder := os.Getenv("VKHIC_CACHE"); folder != "" {
		return filepath.Abs(folder)
	}
	folder, err := os.UserCacheDir()
	if err != nil {
		return "", fmt.Errorf("%w: %w", errMissing, err)
	}
	return filepath.Join(folder, "vkhic"), nil
}

func findHeaders() (include string, header []byte, err error) {
	folders := []string{"/usr/include"}
	if registry := os.Getenv("VKHIC_REGISTRY"); registry != "" {
		folders = slices.Insert(folders, 0, filepath.Join(registry, "include"))
	}
	for _, folder := range folders {
		header, err := os.ReadFile(filepath.Join(folder, "vulkan", "vulkan_core.h"))
		if err == nil && bytes.Contains(header, []byte("#define VK_VERSION_1_4 ")) {
			return folder, header, nil
		}
	}
	return "", nil, fmt.Errorf("%w: no Vulkan 1.4 headers in %q; run under scripts/with-driver -validate",
		errMissing, folders)
}

// compile renames its result into place, since several test binaries may be building it at once.
func compile(path string, compiler []string, include string, files []string) (err error) {
	if _, err := exec.LookPath(compiler[0]); err != nil {
		return fmt.Errorf("%w: %w", errMissing, err)
	}
	if err := os.MkdirAll(filepath.Dir(path), 0o755); err != nil {
		return err
	}
	work, err := os.MkdirTemp(filepath.Dir(path), "build")
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, os.RemoveAll(work)) }()
	if err := os.CopyFS(work, sources); err != nil {
		return err
	}
	built := filepath.Join(work, "layer.so")
	arguments := slices.Concat(compiler[1:], compilerFlags, []string{"-I", include, "-o", built})
	for _, name := range files {
		if filepath.Ext(name) == ".c" {
			arguments = append(arguments, filepath.Join(work, name))
		}
	}
	if output, err := exec.Command(compiler[0], arguments...).CombinedOutput(); err != nil {
		return fmt.Errorf("compiling the layer: %w\n%s", err, output)
	}
	return os.Rename(built, path)
}

// writeManifest describes one half of the library to the loader, in a new folder.
func writeManifest(folder, layer, library, entryPoint string) error {
	type description struct {
		Name           string            `json:"name"`
		Type           string            `json:"type"`
		Description    string            `json:"description"`
		Library        string            `json:"library_path"`
		API            string            `json:"api_version"`
		Implementation string            `json:"implementation_version"`
		Functions      map[string]string `json:"functions"`
	}
	text, err := json.Marshal(struct {
		Format string      `json:"file_format_version"`
		Layer  description `json:"layer"`
	}{Format: "1.2.0", Layer: description{
		Name:           layer,
		Type:           "GLOBAL",
		Description:    "vkhic's simulated GPU",
		Library:        library,
		API:            "1.4.0",
		Implementation: "1",
		Functions:      map[string]string{"vkNegotiateLoaderLayerInterfaceVersion": entryPoint},
	}})
	if err != nil {
		return err
	}
	if err := os.Mkdir(folder, 0o755); err != nil {
		return err
	}
	return os.WriteFile(filepath.Join(folder, layer+".json"), text, 0o644)
}
