package hic

import (
	"fmt"
	"slices"
	"sync"

	"github.com/vkhic/vkhic/vk"
)

// Queue is a Vulkan queue with the lock that everyone who submits to it must hold.
type Queue struct {
	Handle vk.Queue
	Family uint32
	// Lock is never nil in a Queue that a [Device] returns, and is the same for both where they are one queue.
	Lock sync.Locker
}

// Device is a Vulkan device, either made by [Open] or taken on by [Adopt].
type Device struct {
	physical              *physical
	table                 *vk.DeviceTable
	owner                 *instance // nil for an adopted device
	enabled               api
	capabilities          Capabilities
	sources, destinations layoutList
	graphics, transfer    Queue
	formats               map[vk.Format]*format // the keys never change
	trusts                trusts
	bounds                bounds

	// life guards open. Each exported method that calls the driver holds it for reading, from enter to leave, so calls
	// run in parallel and Close waits for them. It is taken before any other lock of this package.
	life sync.RWMutex
	open bool
}

// newDevice describes a created device. unavailable says why host image copy is off, if it is.
func newDevice(
	p *physical, handle vk.Device, extensions []string, features Features, unavailable string, disableCheck bool,
) (*Device, error) {
	d := &Device{
		physical: p,
		enabled:  api{version: p.offered.version, extensions: slices.Clone(extensions)},
		open:     true,
	}
	var err error
	// An extension of the instance can have commands of the device, as VK_EXT_debug_utils does.
	all := slices.Concat(extensions, p.instanceExtensions)
	d.table, err = p.instance.LoadDevice(handle, vk.Enabled{APIVersion: d.enabled.version, Extensions: all})
	if err != nil {
		return nil, fmt.Errorf("hic: %w", err)
	}
	d.capabilities, err = p.identify()
	if err != nil {
		return nil, err
	}
	// Only a device of the portability subset can lack swizzles.
	const subset = vk.KHRPortabilitySubsetExtensionName
	if !p.offered.has(subset) && !d.enabled.has(subset) {
		features.ImageViewFormatSwizzle = true
	}
	d.capabilities.Enabled = features
	d.capabilities.DeviceExtensions = d.enabled.extensions
	d.capabilities.Unavailable = unavailable
	if features.HostImageCopy {
		if err := d.admitHostImageCopy(); err != nil {
			return nil, err
		}
	}
	d.formats = newFormats(d.enabled)
	if !disableCheck {
		d.trusts.all = map[ImageDescription]*trust{}
	}
	return d, nil
}

// setQueues gives a lock to each queue that came without. One queue in both roles gets one lock.
func (d *Device) setQueues(graphics, transfer Queue) {
	if graphics.Handle == transfer.Handle && graphics.Lock == nil {
		graphics.Lock = transfer.Lock
	}
	if graphics.Lock == nil {
		graphics.Lock = new(sync.Mutex)
	}
	if graphics.Handle == transfer.Handle {
		transfer.Lock = graphics.Lock
	}
	if transfer.Lock == nil {
		transfer.Lock = new(sync.Mutex)
	}
	d.graphics, d.transfer = graphics, transfer
}

// enter reports whether the driver may be called, until leave. It never waits: only Close takes the lock for writing.
func (d *Device) enter() bool {
	if d == nil || !d.life.TryRLock() {
		return false
	}
	if !d.open {
		d.life.RUnlock()
		return false
	}
	return true
}

func (d *Device) leave() { d.life.RUnlock() }

// Close waits for this package's calls in progress, and makes later ones fail. It destroys a device that came from
// [Open], once its queues are idle, so destroy what was made on it first. An adopted device is left as it is. Closing
// twice does nothing.
func (d *Device) Close() error {
	if d == nil {
		return nil
	}
	d.life.Lock()
	defer d.life.Unlock()
	wasOpen := d.open
	d.open = false
	if !wasOpen || d.owner == nil {
		return nil
	}
	// vkDeviceWaitIdle needs every queue to itself. Open never gives one queue both roles, so these are two locks.
	d.graphics.Lock.Lock()
	d.transfer.Lock.Lock()
	err := d.table.DeviceWaitIdle()
	d.table.DestroyDevice()
	d.transfer.Lock.Unlock()
	d.graphics.Lock.Unlock()
	d.owner.destroy()
	if err != nil {
		return fmt.Errorf("hic: closing the device: %w", err)
	}
	return nil
}

// Table returns the device's unchecked commands.
func (d *Device) Table() *vk.DeviceTable {
	if d == nil {
		return nil
	}
	return d.table
}

// InstanceTable returns the unchecked commands of the device's instance.
func (d *Device) InstanceTable() *vk.InstanceTable {
	if d == nil || d.physical == nil {
		return nil
	}
	return d.physical.instance
}

// PhysicalDevice returns the handle of the physical device.
func (d *Device) PhysicalDevice() vk.PhysicalDevice {
	if d == nil || d.physical == nil {
		return 0
	}
	return d.physical.handle
}

// GraphicsQueue returns the graphics queue, which only an adopted device can lack.
func (d *Device) GraphicsQueue() (Queue, bool) {
	if d == nil || d.physical == nil {
		return Queue{Lock: new(sync.Mutex)}, false
	}
	return d.graphics, d.graphics.Handle != 0
}

// TransferQueue returns the queue set aside for transfers, if there is one.
func (d *Device) TransferQueue() (Queue, bool) {
	if d == nil || d.physical == nil {
		return Queue{Lock: new(sync.Mutex)}, false
	}
	return d.transfer, d.transfer.Handle != 0
}
