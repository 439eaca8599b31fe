package vk

import (
	"errors"
	"fmt"
)

// The kinds of failure, for [errors.Is]. Every package of vkhic uses these, and a [Result] matches its kind.
var (
	ErrOutOfMemory     = errors.New("out of memory")
	ErrDeviceLost      = errors.New("device lost")
	ErrUnsupported     = errors.New("unsupported")
	ErrInvalidArgument = errors.New("invalid argument")
)

// Error returns the result's name in C.
func (v Result) Error() string { return v.String() }

// Is reports whether target is the result's kind of failure.
func (v Result) Is(target error) bool {
	switch v {
	case ErrorOutOfHostMemory, ErrorOutOfDeviceMemory, ErrorTooManyObjects, ErrorMemoryMapFailed, ErrorOutOfPoolMemory,
		ErrorFragmentedPool, ErrorFragmentation, ErrorCompressionExhaustedEXT:
		return target == ErrOutOfMemory
	case ErrorDeviceLost:
		return target == ErrDeviceLost
	case ErrorFormatNotSupported, ErrorFeatureNotPresent, ErrorExtensionNotPresent, ErrorLayerNotPresent,
		ErrorIncompatibleDriver, ErrorInitializationFailed, ErrorUnknown:
		return target == ErrUnsupported
	case ErrorValidationFailedEXT, ErrorInvalidExternalHandle, ErrorInvalidOpaqueCaptureAddress:
		return target == ErrInvalidArgument
	}
	return false
}

func failed(command string, result Result) error {
	return fmt.Errorf("%s: %w", command, result)
}

func missingCommand(command string) error {
	return fmt.Errorf("%w: %s is not loaded: its version or extension is off, or its instance or device is gone",
		ErrUnsupported, command)
}

func invalidArgument(command, problem string) error {
	return fmt.Errorf("%s: %w: %s", command, ErrInvalidArgument, problem)
}
