package texture

import (
	"errors"

	"github.com/vkhic/vkhic/internal/shared/band"
	"github.com/vkhic/vkhic/texture/internal/mip"
)

// errSettled ends a survey's flow early.
var errSettled = errors.New("the rest of the texels cannot change the answer")

// surveyNormals reads the level that mips are made from, until it is clear how that stores its vectors. The flow is the
// one that is about to make the mips.
func (s *Source) surveyNormals(next *flow) (mip.Encoding, error) {
	survey := mip.Survey{Filter: &next.mips.filter}
	look := func(bands []band.Band) error {
		for i := range bands {
			texels := next.mips.wholeImage(&bands[i])
			if settled := survey.Add(texels); settled {
				return errSettled
			}
		}
		return nil
	}
	f := newFlow(next.ctx, next.memory.Pool, look)
	defer f.release()
	if err := f.start(s.info, next.info.Format); err != nil {
		return mip.Encoding{}, err
	}
	f.firstLevel = next.info.Levels - 1
	if err := f.run(s); err != nil && !errors.Is(err, errSettled) {
		return mip.Encoding{}, err
	}
	return survey.Encoding(), nil
}
