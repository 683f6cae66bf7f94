package bitbucket

import (
	"context"
	"net/url"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/devops/terraform-provider-devops/internal/tool"
)

const groupsPath = "/admin/groups"

// Every global permission includes the licence, so a lock must take them all, and the groups that bring one. It records
// each in the name of a group without rights, which only an administrator can change. The account joins that group.
// One whose groups are read-only cannot, and gets an empty group with its ID in the name. Both outlive a rename.
const (
	lockRecordPrefix = "devops-locked."
	groupEntry       = "group."
	// nothingEntry records the lock of an account that had no licence.
	nothingEntry = "permission.none"
)

var recordPattern = regexp.MustCompile(`(?s)^` + regexp.QuoteMeta(lockRecordPrefix) + `(?:account\.([1-9]\d{0,9})\.)?(?:group\.(.+)|permission\.(.+))$`)

func permissionEntry(level permission) string { return "permission." + strings.ToLower(string(level)) }

func accountRecordPrefix(person user) string {
	return lockRecordPrefix + "account." + person.identity() + "."
}

// lockRecord is one thing that a lock took: a group, a global permission, or neither.
type lockRecord struct {
	// name is that of the group which keeps the record.
	name string
	// accountID is zero for a record that holds for the group's members.
	accountID  int
	group      string
	permission permission
}

func parseRecords(groups []named) (records []lockRecord) {
	for _, group := range groups {
		parts := recordPattern.FindStringSubmatch(group.Name)
		if parts == nil {
			continue
		}
		record := lockRecord{name: group.Name, group: parts[2]}
		record.accountID, _ = strconv.Atoi(parts[1])
		if level := permission(strings.ToUpper(parts[3])); slices.Contains(globalPermissions, level) {
			record.permission = level
		}
		records = append(records, record)
	}
	return records
}

func (c *client) listRecords(ctx context.Context, prefix string) ([]lockRecord, error) {
	groups, err := list[named](ctx, c.api, groupsPath, url.Values{"filter": {prefix}})
	return parseRecords(slices.DeleteFunc(groups, func(group named) bool { return !strings.HasPrefix(group.Name, prefix) })), err
}

// lockRecords are keyed by the user's ID.
type lockRecords map[int][]lockRecord

// lockRecords reads everyone's at once, so that the requests do not grow with the users.
func (c *client) lockRecords(ctx context.Context) (lockRecords, error) {
	if !c.administers {
		return lockRecords{}, nil
	}
	return c.records.Get(func() (lockRecords, error) {
		records, err := c.listRecords(ctx, lockRecordPrefix)
		if err != nil {
			return nil, err
		}
		principals, err := tool.Each(records, func(record lockRecord) ([]user, error) {
			if record.accountID != 0 {
				return []user{{ID: record.accountID}}, nil
			}
			return list[user](ctx, c.api, groupsPath+"/more-members", url.Values{"context": {record.name}})
		})
		byUser := lockRecords{}
		for i, people := range principals {
			for _, person := range people {
				byUser[person.ID] = append(byUser[person.ID], records[i])
			}
		}
		return byUser, err
	})
}

func (c *client) addRecords(ctx context.Context, observed entitlements, entries []string) error {
	prefix := lockRecordPrefix
	if !observed.person.MutableGroups {
		prefix = accountRecordPrefix(observed.person)
	}
	names := slices.DeleteFunc(tool.Map(entries, func(entry string) string { return prefix + entry }), observed.isIn)
	for _, name := range names {
		if err := c.createGroup(ctx, name); err != nil {
			return err
		}
	}
	if !observed.person.MutableGroups {
		return nil
	}
	return c.joinGroups(ctx, observed.person.Name, names)
}

func (c *client) dropRecords(ctx context.Context, person user, records []lockRecord) error {
	return attemptAll(records, func(record lockRecord) error {
		if record.accountID == 0 {
			return c.leaveGroups(ctx, person.Name, []string{record.name})
		}
		return c.deleteGroup(ctx, record.name)
	})
}
