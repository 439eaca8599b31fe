// Package examples holds the tests of the manual. The programs are in the folders below.
package examples

import (
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func read(t *testing.T, patterns ...string) map[string]string {
	texts := map[string]string{}
	for _, pattern := range patterns {
		paths, err := filepath.Glob(pattern)
		require.NoError(t, err)
		require.NotEmpty(t, paths, pattern)
		for _, path := range paths {
			text, err := os.ReadFile(path)
			require.NoError(t, err)
			texts[path] = string(text)
		}
	}
	return texts
}

func manual(t *testing.T) map[string]string { return read(t, "../README.md", "../docs/*.md") }

// statements returns the lines of some code, without comments and spacing.
func statements(code string) (lines []string) {
	for line := range strings.Lines(code) {
		line, _, _ = strings.Cut(line, "//")
		if strings.TrimSpace(line) != "" {
			lines = append(lines, strings.Join(strings.Fields(line), " "))
		}
	}
	return lines
}

// quotes reports whether all of a block's lines are in a file, in order. The block may leave lines out.
func quotes(block, file []string) bool {
	for _, line := range block {
		at := slices.Index(file, line)
		if at < 0 {
			return false
		}
		file = file[at+1:]
	}
	return true
}

func TestTheManualsCodeIsCompiled(t *testing.T) {
	var files [][]string
	for _, code := range read(t, "*/*.go", "../*/example*_test.go") {
		files = append(files, statements(code))
	}
	for path, page := range manual(t) {
		for _, block := range regexp.MustCompile("(?s)```go\n(.*?)```").FindAllStringSubmatch(page, -1) {
			// The module does not depend on goki/vulkan.
			found := strings.Contains(block[1], "goki.") ||
				slices.ContainsFunc(files, func(file []string) bool { return quotes(statements(block[1]), file) })
			assert.True(t, found, "%s has code that is in no example:\n%s", path, block[1])
		}
	}
}

func TestTheManualsLinksLeadSomewhere(t *testing.T) {
	for path, page := range manual(t) {
		page = regexp.MustCompile("(?s)```.*?```").ReplaceAllString(page, "")
		for _, link := range regexp.MustCompile(`\]\(([^):#]*)(?:#([^)]*))?\)`).FindAllStringSubmatch(page, -1) {
			target := path
			if link[1] != "" {
				target = filepath.Join(filepath.Dir(path), link[1])
			}
			if _, err := os.Stat(target); assert.NoError(t, err, path) && link[2] != "" {
				heading := `(?im)^#+ ` + strings.ReplaceAll(link[2], "-", `[ ,-]+`) + `$`
				assert.True(t, regexp.MustCompile(heading).MatchString(strings.NewReplacer("'", "", "/",
					"").Replace(read(t, target)[target])), "%s: %s", path, link[0])
			}
		}
	}
}
