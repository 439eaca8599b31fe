package texture

import (
	"context"

	"github.com/vkhic/vkhic/texture/internal/blockformat"
)

// TranscodeTo reaches the form of ETC2 that a texture's alpha would not choose.
func (s *Source) TranscodeTo(ctx context.Context, format blockformat.Format) (*Source, error) {
	return s.collect(ctx, s.info.as(format))
}
