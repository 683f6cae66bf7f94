package bench

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/devops/terraform-provider-devops/internal/sandbox"
)

// Single runs vary by a quarter, so a comparison takes turns, and reports the medians.
const rounds = 3

// contender is one provider's side of a comparison.
type contender struct {
	style   style
	applies []sample
	plans   []sample
}

func (b *bench) peer(ctx context.Context) error {
	if !b.hasPeer {
		return errors.New("set " + peerVariable + " to a binary of go-gitea/terraform-provider-gitea to compare with it")
	}
	for _, pair := range [][2]style{{devopsMemberLists, peerMemberLists}, {devopsMembers, peerMembers}} {
		for _, delay := range bothDelays {
			if err := b.compare(ctx, &contender{style: pair[0]}, &contender{style: pair[1]}, delay); err != nil {
				return err
			}
		}
	}
	return nil
}

func (b *bench) compare(ctx context.Context, ours, theirs *contender, delay time.Duration) error {
	for range rounds {
		for _, next := range []*contender{ours, theirs} {
			if err := b.playRound(ctx, next, delay); err != nil {
				return err
			}
		}
	}
	b.heading(fmt.Sprintf("%s against %s, medians of %d", ours.style.name, theirs.style.name, rounds))
	for _, side := range []*contender{ours, theirs} {
		b.row(side.style.name, "first apply", medianOf(side.applies))
		b.row(side.style.name, "empty plan", medianOf(side.plans))
	}
	b.ratio("\nFirst apply, the peer against ours", medianOf(theirs.applies), medianOf(ours.applies))
	b.ratio("Empty plan, the peer against ours", medianOf(theirs.plans), medianOf(ours.plans))
	return nil
}

// playRound makes a first apply and an empty plan on a new Gitea.
func (b *bench) playRound(ctx context.Context, side *contender, delay time.Duration) error {
	tools, err := sandbox.Start(ctx, sandbox.Options{Tools: giteaOnly})
	if err != nil {
		return err
	}
	defer tools.Stop()
	config := side.style.render(standard, tools)
	s, err := b.newSite(ctx, tools, delay, config)
	if err != nil {
		return err
	}
	apply, err := s.apply(ctx, config)
	if err != nil {
		return err
	}
	plan, err := s.measure(ctx, "plan", "-detailed-exitcode")
	side.applies = append(side.applies, apply)
	side.plans = append(side.plans, plan)
	return err
}
