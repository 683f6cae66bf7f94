package nexussim

import (
	"net/http"
	"slices"
	"strings"
)

const rebuildTreeTask = "create.browse.nodes"

// browse tells only whether the tree has the folder: the real page also lists what is in it, and lags two seconds behind.
func (s *Server) browse(c call) reply {
	in, folder := s.repositories[c.PathValue("repository")], "/"+c.PathValue("path")
	isInside := func(a *asset) bool { return !s.options.EmptyBrowseTree && strings.HasPrefix(in.treePath(a), folder) }
	if in == nil || folder != "/" && !slices.ContainsFunc(in.assets, isInside) {
		return reply{status: http.StatusNotFound}
	}
	return reply{http.StatusOK, plainText("<!DOCTYPE html><html><body></body></html>")}
}

// treePath splits a Maven group at its dots. The last three parts are the artifact, the version and the file.
func (r *repository) treePath(a *asset) string {
	parts := strings.Split(a.path, "/")
	for i := range len(parts) - 3 {
		if r.Format == "maven2" {
			parts[i] = strings.ReplaceAll(parts[i], ".", "/")
		}
	}
	return strings.Join(parts, "/")
}

// listTasks knows only the task that rebuilds the tree. Source: RebuildBrowseNodesTaskDescriptor, and the spec.
func (s *Server) listTasks(c call) reply {
	type task struct {
		Type  string `json:"type"`
		State string `json:"currentState"`
	}
	page := struct {
		Items []task  `json:"items"`
		Next  *string `json:"continuationToken"`
	}{Items: []task{}}
	if s.options.RebuildingBrowseTree && c.URL.Query().Get("type") == rebuildTreeTask {
		page.Items = append(page.Items, task{Type: rebuildTreeTask, State: "RUNNING"})
	}
	return reply{http.StatusOK, page}
}
