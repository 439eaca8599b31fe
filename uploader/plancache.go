package uploader

import (
	"context"

	"github.com/vkhic/vkhic/texture"
)

const maxCachedPlans = 1024

// Decide returns the decision that a texture would get, without making one.
func (u *Uploader) Decide(info texture.Info, options TextureOptions) (Decision, error) {
	p, err := u.enterAndPlan(context.Background(), requestOf(info, options))
	if err != nil {
		return Decision{}, withName(options.Name, err)
	}
	return p.decision, nil
}

// enterAndPlan is plan for a caller that has not entered.
func (u *Uploader) enterAndPlan(ctx context.Context, r request) (p *plan, err error) {
	err = u.entered(ctx, func() error {
		p, err = u.plan(r)
		return err
	})
	return p, err
}

// plan returns the plan that equal requests share. The caller has entered, as it has for all the steps of planning.
func (u *Uploader) plan(r request) (*plan, error) {
	// Like textures come in runs, and comparing a request is quicker than hashing it.
	if p := u.lastPlan.Load(); p != nil && p.request == r {
		return p, nil
	}
	if r.info.Basis != "" {
		return u.planTranscoded(r)
	}
	u.mu.Lock()
	p := u.plans[r]
	u.mu.Unlock()
	if p != nil {
		u.lastPlan.Store(p)
		return p, nil
	}
	// Planning may try the driver, so it is done without mu. Two who plan one request at once both get a good plan.
	p, err := u.makePlan(r)
	if err != nil || p.provisional {
		return p, u.queues.Observe(err)
	}
	u.mu.Lock()
	defer u.mu.Unlock()
	if len(u.plans) >= maxCachedPlans {
		clear(u.plans)
	}
	u.plans[r] = p
	return p, nil
}
