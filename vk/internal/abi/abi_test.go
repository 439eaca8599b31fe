package abi_test

import (
	"fmt"
	"go/ast"
	"go/build"
	"go/constant"
	"go/importer"
	"go/parser"
	"go/token"
	"go/types"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// target is a platform whose layouts are checked by compiling for it. Nothing is run.
type target struct {
	os, arch string
	compiler []string
}

var crossTargets = []target{
	{os: "linux", arch: "386", compiler: []string{"gcc", "-m32"}},
	{os: "linux", arch: "arm", compiler: []string{"arm-linux-gnueabihf-gcc"}},
	{os: "linux", arch: "arm64", compiler: []string{"aarch64-linux-gnu-gcc"}},
	{os: "windows", arch: "amd64", compiler: []string{"x86_64-w64-mingw32-gcc"}},
	{os: "windows", arch: "386", compiler: []string{"x86_64-w64-mingw32-gcc", "-m32"}},
}

var native = target{os: runtime.GOOS, arch: runtime.GOARCH, compiler: []string{"cc"}}

func TestLayoutsMatchTheHeaders(t *testing.T) {
	targets := []target{native}
	if os.Getenv("VKHIC_CROSS") != "" {
		targets = crossTargets
	}
	for _, on := range targets {
		t.Run(on.os+"/"+on.arch, func(t *testing.T) {
			c, goAssertions, files := layoutAssertions(t, on)
			require.Greater(t, strings.Count(c, "offsetof"), 800)
			assert.Empty(t, compileC(t, on, c+shimAssertions()))

			// go/types only models the compiler, so the compiler must confirm the same numbers.
			dir := t.TempDir()
			sources := map[string]string{"go.mod": "module abi\n\ngo 1.26\n", "assertions.go": goAssertions}
			for _, name := range files {
				data, err := os.ReadFile(name)
				require.NoError(t, err)
				sources[name] = string(data)
			}
			for name, source := range sources {
				require.NoError(t, os.WriteFile(filepath.Join(dir, name), []byte(source), 0o666))
			}
			cmd := exec.Command("go", "build", ".")
			cmd.Dir = dir
			cmd.Env = append(os.Environ(), "GOOS="+on.os, "GOARCH="+on.arch, "CGO_ENABLED=0", "GOWORK=off")
			out, err := cmd.CombinedOutput()
			assert.NoError(t, err, "%s", out)
		})
	}
}

func TestTheLayoutCheckCanFail(t *testing.T) {
	other := target{os: "linux", arch: "386"}
	if native.arch == other.arch {
		other.arch = "amd64"
	}
	c, _, _ := layoutAssertions(t, other)
	assert.Contains(t, compileC(t, native, c), "VkMemoryToImageCopy.pHostPointer")
}

func TestConstantsMatchTheHeaders(t *testing.T) {
	var c strings.Builder
	// The 64-bit flags are not constant expressions in C, so the optimiser decides, and a call that survives is an
	// error.
	c.WriteString("void mismatch(void) __attribute__((error(\"wrong value\")));\n")
	count := 0
	for _, names := range [][]string{{"types_gen.go"}, {"../../enums_gen.go", "../../names.go", "../../version.go"}} {
		pkg, files := check(t, names, types.SizesFor("gc", runtime.GOARCH))
		for _, file := range files {
			for node := range ast.Preorder(file) {
				spec, ok := node.(*ast.ValueSpec)
				if !ok || !spec.Names[0].IsExported() {
					continue
				}
				named, ok := pkg.Scope().Lookup(spec.Names[0].Name).(*types.Const)
				require.True(t, ok, spec.Names[0].Name)
				count++
				if value := named.Val(); value.Kind() == constant.String {
					fmt.Fprintf(&c, "#if !%s\n#error no extension %[1]s\n#endif\n", constant.StringVal(value))
				} else {
					require.NotNil(t, spec.Comment, "%s does not give its name in C", named.Name())
					suffix := map[bool]string{true: "LL", false: "ULL"}[constant.Sign(value) < 0]
					fmt.Fprintf(&c, "void check_%s(void) { if (%[1]s != %s%s) mismatch(); }\n",
						strings.TrimSpace(spec.Comment.Text()), value.ExactString(), suffix)
				}
			}
		}
	}
	require.Greater(t, count, 900)
	assert.Empty(t, compileC(t, native, c.String()))
	wrong := strings.Replace(c.String(), "VK_FORMAT_FEATURE_2_SAMPLED_IMAGE_BIT != 1ULL",
		"VK_FORMAT_FEATURE_2_SAMPLED_IMAGE_BIT != 2ULL", 1)
	assert.Contains(t, compileC(t, native, wrong), "wrong value")
}

func check(t *testing.T, names []string, sizes types.Sizes) (*types.Package, []*ast.File) {
	set := token.NewFileSet()
	var files []*ast.File
	for _, name := range names {
		file, err := parser.ParseFile(set, name, nil, parser.ParseComments)
		require.NoError(t, err)
		files = append(files, file)
	}
	pkg, err := (&types.Config{Importer: importer.Default(), Sizes: sizes}).Check("checked", set, files, nil)
	require.NoError(t, err)
	return pkg, files
}

// layoutAssertions states each struct's size, alignment, offsets and field sizes, in C and in Go.
func layoutAssertions(t *testing.T, on target) (c, goSource string, files []string) {
	context := build.Default
	context.GOOS, context.GOARCH = on.os, on.arch
	dir, err := context.ImportDir(".", 0)
	require.NoError(t, err)
	sizes := types.SizesFor("gc", on.arch)
	pkg, _ := check(t, dir.GoFiles, sizes)

	var inC, inGo strings.Builder
	inGo.WriteString("package abi\n\nimport \"unsafe\"\n\n")
	state := func(what, cExpression, goExpression string, value int64) {
		fmt.Fprintf(&inC, "_Static_assert(%s == %d, %q);\n", cExpression, value, what)
		fmt.Fprintf(&inGo, "var _ [%d]byte = [unsafe.%s]byte{}\n", value, goExpression)
	}
	for _, name := range pkg.Scope().Names() {
		s, ok := pkg.Scope().Lookup(name).Type().Underlying().(*types.Struct)
		if !ok {
			continue
		}
		state("size of Vk"+name, "sizeof(Vk"+name+")", "Sizeof("+name+"{})", sizes.Sizeof(s))
		if sizes.Sizeof(types.Typ[types.Uintptr]) == 8 {
			state("alignment of Vk"+name, "_Alignof(Vk"+name+")", "Alignof("+name+"{})", sizes.Alignof(s))
		} else {
			// Go cannot align to 8 here. The structs live only in arenas, which do.
			fmt.Fprintf(&inC, "_Static_assert(_Alignof(Vk%s) <= 8, \"alignment\");\n", name)
		}
		fields := slices.Collect(s.Fields())
		for i, offset := range sizes.Offsetsof(fields) {
			if field := fields[i].Name(); field != "_" {
				member := strings.ToLower(field[:1]) + field[1:]
				what := "Vk" + name + "." + member
				selector := "(" + name + "{}." + field + ")"
				state(what, "offsetof(Vk"+name+", "+member+")", "Offsetof"+selector, offset)
				state(what, "sizeof(((Vk"+name+" *)0)->"+member+")", "Sizeof"+selector, sizes.Sizeof(fields[i].Type()))
			}
		}
	}
	return inC.String(), inGo.String(), dir.GoFiles
}

// shimAssertions holds the one-region shim's own structs against Vulkan's, in both directions.
func shimAssertions() string {
	c := "#include \"../../hostcopy.h\"\n"
	same := func(ours, theirs string, members ...string) {
		c += fmt.Sprintf("_Static_assert(sizeof(%s) == sizeof(%s), %[1]q);\n", ours, theirs)
		for _, pair := range members {
			our, their, renamed := strings.Cut(pair, "=")
			if !renamed {
				their = our[strings.LastIndex(our, ".")+1:]
			}
			c += fmt.Sprintf("_Static_assert(offsetof(%s, %s) == offsetof(%s, %s), %[2]q);\n", ours, our, theirs, their)
		}
	}
	for name, side := range map[string]string{"MemoryToImage": "dst", "ImageToMemory": "src"} {
		same("vkhic_copy_info", "VkCopy"+name+"Info", "sType", "pNext", "flags", "image="+side+"Image",
			"layout="+side+"ImageLayout", "regionCount", "pRegions")
		same("vkhic_region", "Vk"+name+"Copy", "sType", "pNext", "pHostPointer", "box.memoryRowLength",
			"box.memoryImageHeight",
			"box.aspectMask=imageSubresource.aspectMask", "box.mipLevel=imageSubresource.mipLevel",
			"box.baseArrayLayer=imageSubresource.baseArrayLayer", "box.layerCount=imageSubresource.layerCount",
			"box.x=imageOffset.x", "box.y=imageOffset.y", "box.z=imageOffset.z",
			"box.width=imageExtent.width", "box.height=imageExtent.height", "box.depth=imageExtent.depth")
	}
	return c
}

// compileC returns the compiler's complaints about source, given the Khronos headers.
func compileC(t *testing.T, on target, source string) string {
	registry := os.Getenv("VKHIC_REGISTRY")
	if registry == "" {
		t.Skip("needs the Khronos headers: run make test")
	}
	cmd := exec.Command(on.compiler[0], slices.Concat(on.compiler[1:],
		[]string{
			"-O1", "-S", "-o", os.DevNull, "-ffreestanding", "-DVK_ENABLE_BETA_EXTENSIONS", "-I",
			filepath.Join(registry, "include"), "-x", "c", "-",
		})...)
	cmd.Stdin = strings.NewReader("#include <vulkan/vulkan.h>\n" + source)
	out, err := cmd.CombinedOutput()
	if err != nil {
		return fmt.Sprintf("%v\n%s", err, out)
	}
	return ""
}
