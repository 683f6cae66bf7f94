package model

// PrincipalKind says who or what has access.
type PrincipalKind string

// The kinds of principal. The values are those of the kind attribute in devops_access.
const (
	UserPrincipal   PrincipalKind = "person"
	GroupPrincipal  PrincipalKind = "group"
	RobotPrincipal  PrincipalKind = "robot"
	KeyPrincipal    PrincipalKind = "key"
	PublicPrincipal PrincipalKind = "public"
)
