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

var (
	goBlock  = regexp.MustCompile("(?s)```go\n(.*?)```")
	anyBlock = regexp.MustCompile("(?s)```.*?```")
	// localLink captures a link's file and its heading. Either may be empty.
	localLink = regexp.MustCompile(`\]\(([^):#]*)(?:#([^)]*))?\)`)
)

func TestTheManualsCodeIsCompiled(t *testing.T) {
	var files [][]string
	for _, code := range read(t, "*/*.go", "../*/example*_test.go") {
		files = append(files, statements(code))
	}
	for path, page := range manual(t) {
		for _, match := range goBlock.FindAllStringSubmatch(page, -1) {
			block := match[1]
			if strings.Contains(block, "goki.") {
				continue // the module does not depend on goki/vulkan, so no example can hold these lines
			}
			lines := statements(block)
			found := slices.ContainsFunc(files, func(file []string) bool { return quotes(lines, file) })
			assert.True(t, found, "%s has code that is in no example:\n%s", path, block)
		}
	}
}

// hasHeading reports whether a page has the heading that an anchor such as "the-drivers-own-speed" names.
func hasHeading(page, anchor string) bool {
	page = strings.NewReplacer("'", "", "/", "").Replace(page) // anchors leave these out
	words := strings.ReplaceAll(anchor, "-", `[ ,-]+`)
	return regexp.MustCompile(`(?im)^#+ ` + words + `$`).MatchString(page)
}

func TestTheManualsLinksLeadSomewhere(t *testing.T) {
	for path, page := range manual(t) {
		prose := anyBlock.ReplaceAllString(page, "")
		for _, link := range localLink.FindAllStringSubmatch(prose, -1) {
			file, anchor := link[1], link[2]
			target := path
			if file != "" {
				target = filepath.Join(filepath.Dir(path), file)
			}
			_, err := os.Stat(target)
			if assert.NoError(t, err, path) && anchor != "" {
				assert.True(t, hasHeading(read(t, target)[target], anchor), "%s: %s", path, link[0])
			}
		}
	}
}
