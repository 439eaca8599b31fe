package hic_test

import (
	"bytes"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/vkhic/vkhic/hic"
	"github.com/vkhic/vkhic/internal/testaid/vktest"
	"github.com/vkhic/vkhic/vk"
)

// The loader hides a portability driver, as MoltenVK is, from an instance that does not ask for such.
func TestOpenFindsAPortabilityDriver(t *testing.T) {
	if vktest.Driver() == "" || strings.Contains(vktest.Driver(), ",") || vktest.Emulated() {
		t.Skip("needs one native driver from scripts/with-driver")
	}
	manifest, err := os.ReadFile(os.Getenv("VK_DRIVER_FILES"))
	require.NoError(t, err)
	manifest = bytes.Replace(manifest, []byte(`"ICD": {`), []byte(`"ICD": {"is_portability_driver": true, `), 1)
	manifest = bytes.Replace(manifest, []byte(`"1.0.0"`), []byte(`"1.0.1"`), 1)
	path := filepath.Join(t.TempDir(), "icd.json")
	require.NoError(t, os.WriteFile(path, manifest, 0o666))
	t.Setenv("VK_DRIVER_FILES", path)

	loader, err := vk.OpenLoader()
	require.NoError(t, err)
	_, err = loader.CreateInstance(vk.InstanceCreateInfo{})
	require.ErrorIs(t, err, vk.ErrorIncompatibleDriver)
	require.NotEmpty(t, vktest.Open(t, hic.OpenOptions{}).Capabilities().Name)
}
