package bench

import (
	"errors"
	"fmt"

	"github.com/vkhic/vkhic/hic"
	"github.com/vkhic/vkhic/internal/verify"
	"github.com/vkhic/vkhic/texture"
	"github.com/vkhic/vkhic/uploader"
	"github.com/vkhic/vkhic/vk"
)

// CheckQueue returns an error if the queue reads wrong texels whichever path wrote them, as it does over drm-shim. It
// can then verify nothing. Any other trouble is left for the trials to meet and report.
func CheckQueue(device *hic.Device) (wrong error) {
	source, err := Generated(vk.FormatR8G8B8A8Unorm, 16).Source()
	if err != nil || !device.Capabilities().HostImageCopy {
		return nil
	}
	up, err := uploader.New(device, uploader.Options{RingSize: 64 << 10})
	if err != nil {
		return nil
	}
	defer func() { wrong = errors.Join(wrong, up.Close()) }()
	for _, path := range []uploader.Path{uploader.Host, uploader.Staged} {
		var contents *texture.Source
		t, err := up.Upload(uncancelled, source, uploader.TextureOptions{Path: path})
		if err == nil {
			contents, err = t.Read(uncancelled, uploader.AccessOptions{Path: uploader.Staged})
		}
		if err != nil {
			return nil
		}
		wrong = verify.Compare(source, contents)
		if wrong == nil {
			return nil
		}
	}
	return fmt.Errorf("the queue gives %w", wrong)
}
