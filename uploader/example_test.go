package uploader_test

import (
	"context"
	"fmt"
	"image"
	"image/color"
	"log"
	"os"
	"path/filepath"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/vkhic/vkhic/hic"
	"github.com/vkhic/vkhic/internal/testaid/vktest"
	"github.com/vkhic/vkhic/texture"
	"github.com/vkhic/vkhic/uploader"
	"github.com/vkhic/vkhic/vk"
)

// The examples need a driver, so they have no Output comments: TestExamples runs them where there is one.

func Example() {
	device, err := hic.Open(openOptions) // an engine adopts its own device instead
	exitOn(err)
	defer func() { exitOn(device.Close()) }()
	up, err := uploader.New(device, uploader.Options{})
	exitOn(err)
	defer func() { exitOn(up.Close()) }()

	source, err := texture.FromImage(image.NewNRGBA(image.Rect(0, 0, 256, 128))) // or texture.Open("brick.ktx2")
	exitOn(err)
	brick, err := up.Upload(context.Background(), source, uploader.TextureOptions{GenerateMips: true})
	exitOn(err)
	defer brick.Destroy()

	descriptor := vk.DescriptorImageInfo{ImageView: brick.View(), ImageLayout: brick.Layout()}
	fmt.Println(brick.Info().Levels, "levels, to sample in", descriptor.ImageLayout)
	fmt.Println(brick.Decision())
}

// A batch submits the queue work of many textures together.
func ExampleBatch() {
	ctx := context.Background()
	up, closeAll := openUploader(uploader.Options{Path: uploader.Staged})
	defer closeAll()

	batch := up.NewBatch()
	var icons []*uploader.Texture
	for range 100 {
		source, err := texture.FromImage(image.NewNRGBA(image.Rect(0, 0, 32, 32)))
		exitOn(err)
		icon, err := batch.Upload(ctx, source, uploader.TextureOptions{})
		exitOn(err)
		icons = append(icons, icon)
	}
	// Frames that are submitted from now on may sample the icons.
	exitOn(batch.Submit())
	fmt.Println("icons:", len(icons), "submits:", up.Stats().Submits)
}

func ExampleTexture_Update() {
	ctx := context.Background()
	up, closeAll := openUploader(uploader.Options{})
	defer closeAll()

	info := texture.Info{Format: vk.FormatR8G8B8A8SRGB, Width: 64, Height: 64}
	minimap, err := up.Create(ctx, info, uploader.TextureOptions{})
	exitOn(err)

	// A part of a Go image is written from where it lies.
	canvas := image.NewNRGBA(image.Rect(0, 0, 64, 64))
	canvas.Set(10, 20, color.NRGBA{R: 255, A: 255})
	dirty := uploader.Region{X: 8, Y: 16, Width: 8, Height: 8}
	texels := texture.Texels{Data: canvas.Pix[canvas.PixOffset(dirty.X, dirty.Y):], RowPitch: canvas.Stride}
	exitOn(minimap.Update(ctx, dirty, texels, uploader.AccessOptions{}))

	picture, err := minimap.ReadImage(ctx, uploader.Region{}, uploader.AccessOptions{})
	exitOn(err)
	fmt.Println(picture.At(10, 20))
}

// The first run decodes the asset. Where it took the host path, later runs read the cache instead.
func ExampleUploader_UploadCached() {
	up, closeAll := openUploader(uploader.Options{})
	defer closeAll()
	folder, err := os.MkdirTemp("", "textures") // a game would use a folder under os.UserCacheDir
	exitOn(err)
	defer func() { exitOn(os.RemoveAll(folder)) }()

	decodes := 0
	asset := uploader.Asset{ // for a file, use uploader.FileAsset
		Key: "sky, build 7",
		Load: func() (*texture.Source, error) {
			decodes++
			return texture.FromImage(image.NewNRGBA(image.Rect(0, 0, 256, 256)))
		},
	}
	cacheFile := filepath.Join(folder, "sky.cache")
	for range 3 {
		sky, err := up.UploadCached(context.Background(), cacheFile, asset, uploader.TextureOptions{})
		exitOn(err)
		sky.Destroy()
	}
	fmt.Println("decodes:", decodes)
}

// A file's cache goes stale when the file changes.
func ExampleFileAsset() {
	ctx := context.Background()
	up, closeAll := openUploader(uploader.Options{})
	defer closeAll()
	cacheFolder, err := os.MkdirTemp("", "textures")
	exitOn(err)
	defer func() { exitOn(os.RemoveAll(cacheFolder)) }()

	asset := uploader.FileAsset("../testdata/flower.png", texture.Loader{})
	cacheFile := filepath.Join(cacheFolder, "flower.vkhic")
	tex, err := up.UploadCached(ctx, cacheFile, asset, uploader.TextureOptions{GenerateMips: true})
	exitOn(err)
	fmt.Println(tex.Info().Levels, "levels")
}

// Foliage keeps its cover in the distance if the mips know where the shader's alpha test lies.
func ExampleTextureOptions_mips() {
	ctx := context.Background()
	up, closeAll := openUploader(uploader.Options{})
	defer closeAll()
	source, err := texture.Open("../testdata/flower.png")
	exitOn(err)

	options := uploader.TextureOptions{GenerateMips: true, Mips: texture.MipOptions{AlphaCutoff: 0.5}}
	tex, err := up.Upload(ctx, source, options)
	exitOn(err)
	fmt.Println(tex.Info().Levels, "levels")
}

// A texture quality setting: no texture is larger than 64, and each has mips if they can be made.
func ExampleTextureOptions_quality() {
	ctx := context.Background()
	up, closeAll := openUploader(uploader.Options{})
	defer closeAll()
	source, err := texture.Open("../testdata/flower.png")
	exitOn(err)

	const quality = 64
	tex, err := up.Upload(ctx, source, uploader.TextureOptions{MaxSide: quality, MipsIfPossible: true})
	exitOn(err)
	fmt.Println(tex.Info().Width, "wide, with", tex.Info().Levels, "levels")
}

// One set of files serves every GPU, if those that lack a format get it decompressed.
func ExampleTextureOptions_decompress() {
	ctx := context.Background()
	up, closeAll := openUploader(uploader.Options{})
	defer closeAll()
	source, err := texture.Open("../testdata/ripples.astc")
	exitOn(err)

	tex, err := up.Upload(ctx, source, uploader.TextureOptions{Decompress: true})
	exitOn(err)
	fmt.Println(tex.Info().Format, tex.Decision())
}

// An engine that makes its textures first and fills them later need not have them cleared.
func ExampleUploader_Create() {
	ctx := context.Background()
	up, closeAll := openUploader(uploader.Options{})
	defer closeAll()
	batch := up.NewBatch()
	info := texture.Info{Format: vk.FormatR8G8B8A8SRGB, Width: 2, Height: 2}
	pixels := make([]byte, 16)

	sprite, err := batch.Create(ctx, info, uploader.TextureOptions{Name: "player", Uninitialized: true})
	exitOn(err)
	err = batch.Update(ctx, sprite, uploader.Region{}, texture.Texels{Data: pixels}, uploader.AccessOptions{})
	exitOn(err)
	exitOn(batch.Submit())
	fmt.Println(sprite.Write(ctx, nil, uploader.AccessOptions{}))
}

func ExampleUploader_MemoryBudget() {
	up, closeAll := openUploader(uploader.Options{})
	defer closeAll()
	quality := 4096

	heaps, _ := up.MemoryBudget() // there are none without VK_EXT_memory_budget
	for _, heap := range heaps {
		if heap.DeviceLocal && heap.Usage > heap.Budget/5*4 {
			quality = max(quality/2, 256) // or destroy the textures that were drawn longest ago
			break
		}
	}
	fmt.Println("quality:", quality)
}

// An engine numbers its frames from 1, and reports each one that has finished.
func ExampleUploader_SetCompleted() {
	up, closeAll := openUploader(uploader.Options{})
	defer closeAll()
	info := texture.Info{Format: vk.FormatR8G8B8A8SRGB, Width: 64, Height: 64}
	tex, err := up.Create(context.Background(), info, uploader.TextureOptions{})
	exitOn(err)

	const lastFrameThatDrewIt = 2
	tex.DestroyAfter(lastFrameThatDrewIt)
	for frame := uint64(1); frame <= 2; frame++ {
		up.SetCompleted(frame) // after waiting for that frame's fence
		stats := up.Stats()
		fmt.Println("textures:", stats.Host.Textures+stats.Staged.Textures)
	}
}

func ExampleLoadProfile() {
	device, err := hic.Open(openOptions)
	exitOn(err)
	defer func() { exitOn(device.Close()) }()

	profile, err := uploader.LoadProfile("gpu.json") // from hicbench -profile gpu.json
	if err != nil {
		fmt.Println("no profile") // so the Uploader decides by itself
	}
	up, err := uploader.New(device, uploader.Options{Profile: profile})
	exitOn(err)
	exitOn(up.Close())
}

// An engine creates the device itself, with what hic.Require adds, and then says what it enabled.
func Example_adopt() {
	const version = vk.Version11
	instanceExtensions := hic.InstanceExtensions(vk.Version10) // the oldest device to serve
	loader, instance, destroyInstance := engineInstance(version, instanceExtensions)
	defer destroyInstance()
	physical, family := engineGPU(instance)

	required, err := hic.Require(hic.RequireOptions{
		GetInstanceProcAddr: loader.ProcAddr(),
		Instance:            instance.Handle(),
		APIVersion:          version,
		InstanceExtensions:  instanceExtensions,
		PhysicalDevice:      physical,
	})
	exitOn(err)
	defer required.Free()
	handle, err := instance.CreateDevice(physical, vk.DeviceCreateInfo{
		QueueCreateInfos:      []vk.DeviceQueueCreateInfo{{QueueFamilyIndex: family, QueuePriorities: []float32{1}}},
		EnabledExtensionNames: required.DeviceExtensions,
		Next:                  required.Next,
	})
	exitOn(err)
	commands, err := instance.LoadDevice(handle, vk.Enabled{})
	exitOn(err)
	defer commands.DestroyDevice()

	var queueLock sync.Mutex // the engine holds it to submit, present or wait on the queue
	device, err := required.Adopt(hic.AdoptOptions{
		Device:           handle,
		DeviceExtensions: required.DeviceExtensions,
		GraphicsQueue:    hic.Queue{Handle: commands.GetDeviceQueue(family, 0), Family: family, Lock: &queueLock},
	})
	exitOn(err)
	defer func() { exitOn(device.Close()) }()
	up, err := uploader.New(device, uploader.Options{})
	exitOn(err)
	defer func() { exitOn(up.Close()) }()

	info := texture.Info{Format: vk.FormatR8G8B8A8SRGB, Width: 64, Height: 64}
	blank, err := up.Create(context.Background(), info, uploader.TextureOptions{})
	exitOn(err)
	fmt.Println(blank.Decision())
}

// dedicatedAllocator gives each image memory of its own, and counts the bytes.
type dedicatedAllocator struct {
	device *vk.DeviceTable
	inUse  atomic.Int64
}

func (a *dedicatedAllocator) Allocate(request uploader.AllocationRequest) (_ uploader.Allocation, err error) {
	info := vk.MemoryAllocateInfo{AllocationSize: request.Size}
	if request.RequiresDedicated || request.PrefersDedicated {
		info.MemoryDedicatedAllocateInfo = &vk.MemoryDedicatedAllocateInfo{Image: request.Image}
	}
	for _, memoryType := range request.MemoryTypes {
		info.MemoryTypeIndex = memoryType
		var memory vk.DeviceMemory
		memory, err = a.device.AllocateMemory(info)
		if err == nil {
			a.inUse.Add(int64(request.Size))
			return uploader.Allocation{Memory: memory, Token: request.Size, NeverUnmapped: true}, nil
		}
	}
	return uploader.Allocation{}, err
}

func (a *dedicatedAllocator) Free(allocation uploader.Allocation) {
	a.device.FreeMemory(allocation.Memory)
	a.inUse.Add(-int64(allocation.Token))
}

// The type dedicatedAllocator is in this example's file.
func ExampleAllocator() {
	device, err := hic.Open(openOptions)
	exitOn(err)
	defer func() { exitOn(device.Close()) }()
	allocator := &dedicatedAllocator{device: device.Table()}
	up, err := uploader.New(device, uploader.Options{Allocator: allocator})
	exitOn(err)

	info := texture.Info{Format: vk.FormatR8G8B8A8SRGB, Width: 64, Height: 64}
	_, err = up.Create(context.Background(), info, uploader.TextureOptions{})
	exitOn(err)
	fmt.Println("bytes in use:", allocator.inUse.Load())
	exitOn(up.Close())
	fmt.Println("after Close:", allocator.inUse.Load())
}

// openOptions is zero but for the callback with which TestExamples listens to the validation layer.
var openOptions hic.OpenOptions

func exitOn(err error) {
	if err != nil {
		log.Panic(err)
	}
}

func openUploader(options uploader.Options) (up *uploader.Uploader, closeAll func()) {
	device, err := hic.Open(openOptions)
	exitOn(err)
	up, err = uploader.New(device, options)
	exitOn(err)
	return up, func() {
		exitOn(up.Close())
		exitOn(device.Close())
	}
}

func engineInstance(
	version vk.Version, extensions []string,
) (loader *vk.Loader, instance *vk.InstanceTable, destroy func()) {
	loader, err := vk.OpenLoader()
	exitOn(err)
	extensions = append(extensions, vk.EXTDebugUtilsExtensionName)
	handle, err := loader.CreateInstance(vk.InstanceCreateInfo{
		ApplicationInfo: &vk.ApplicationInfo{APIVersion: version}, EnabledExtensionNames: extensions,
	})
	exitOn(err)
	instance, err = loader.LoadInstance(handle, vk.Enabled{APIVersion: version, Extensions: extensions})
	exitOn(err)
	callback := vk.NewDebugCallback(openOptions.OnMessage)
	messenger, err := instance.CreateDebugUtilsMessengerEXT(vk.DebugUtilsMessengerCreateInfoEXT{
		MessageSeverity: vk.DebugUtilsMessageSeverityWarningBitEXT | vk.DebugUtilsMessageSeverityErrorBitEXT,
		MessageType:     vk.DebugUtilsMessageTypeValidationBitEXT | vk.DebugUtilsMessageTypePerformanceBitEXT,
		Callback:        callback,
	})
	exitOn(err)
	return loader, instance, func() {
		exitOn(instance.DestroyDebugUtilsMessengerEXT(messenger))
		instance.DestroyInstance()
		callback.Free()
	}
}

func engineGPU(instance *vk.InstanceTable) (physical vk.PhysicalDevice, graphicsFamily uint32) {
	all, err := instance.EnumeratePhysicalDevices()
	exitOn(err)
	for _, physical := range all {
		for i, family := range instance.GetPhysicalDeviceQueueFamilyProperties(physical) {
			if family.QueueFlags&vk.QueueGraphicsBit != 0 {
				return physical, uint32(i)
			}
		}
	}
	panic("no device has a graphics queue")
}

func TestExamples(t *testing.T) {
	// What a GPU chooses is its own affair; the CPU drivers take the host path wherever they have it.
	path, submits := "(host|staged)", "[12]"
	device := vktest.OpenQueue(t, hic.OpenOptions{})
	if !device.Capabilities().HostImageCopy {
		path = "staged"
	} else if vktest.Driver() != "" {
		path, submits = "host", "1"
	}
	for name, example := range map[string]struct {
		run  func()
		want string
	}{
		"upload":     {Example, `9 levels, to sample in VK_IMAGE_LAYOUT_\w+\n` + path + `: .+`},
		"batch":      {ExampleBatch, `icons: 100 submits: ` + submits},
		"update":     {ExampleTexture_Update, `\{255 0 0 255\}`},
		"cache":      {ExampleUploader_UploadCached, `decodes: 1`},
		"file":       {ExampleFileAsset, `8 levels`},
		"mips":       {ExampleTextureOptions_mips, `8 levels`},
		"quality":    {ExampleTextureOptions_quality, `48 wide, with 6 levels`},
		"decompress": {ExampleTextureOptions_decompress, `VK_FORMAT_(ASTC_\w+_BLOCK|R8G8B8A8_\w+) ` + path + `: .+`},
		"create":     {ExampleUploader_Create, `texture "player": invalid argument: the source is nil`},
		"budget":     {ExampleUploader_MemoryBudget, `quality: (4096|2048)`},
		"frames":     {ExampleUploader_SetCompleted, `textures: 1\ntextures: 0`},
		"profile":    {ExampleLoadProfile, `no profile`},
		"adopt":      {Example_adopt, path + `: .+`},
		"allocator":  {ExampleAllocator, `bytes in use: \d{5,}\nafter Close: 0`},
	} {
		t.Run(name, func(t *testing.T) {
			output, err := os.Create(filepath.Join(t.TempDir(), "output"))
			require.NoError(t, err)
			func() {
				defer func(stdout *os.File) { os.Stdout, openOptions.OnMessage = stdout, nil }(os.Stdout)
				os.Stdout = output
				openOptions.OnMessage = vktest.Messages(t)
				example.run()
			}()
			require.NoError(t, output.Close())
			printed, err := os.ReadFile(output.Name())
			require.NoError(t, err)
			require.Regexp(t, "^"+example.want+"\n$", string(printed))
		})
	}
}
