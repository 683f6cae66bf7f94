#!/bin/sh
# Puts the provider's zip, as "make package" builds it, where "init" in this folder finds it. Needs curl.
# PROVIDER_URL is where you keep the zip, under its own name, and PROVIDER_SHA256 its checksum.
# curl takes a login for that server from ~/.netrc.
set -eu
: "${PROVIDER_URL:?set it to the URL of terraform-provider-devops_<version>_<system>_<processor>.zip}"
: "${PROVIDER_SHA256:?set it to the checksum of the zip, from SHA256SUMS}"

fail() {
  echo "The provider was not installed: $1" >&2
  exit 1
}

path=${PROVIDER_URL%%\?*}
name=${path##*/}
case $name in
  terraform-provider-devops_*_*_*.zip) ;;
  *) fail "PROVIDER_URL must end in the zip's own name, from which Terraform reads the version and the platform." ;;
esac

download=$(mktemp)
trap 'rm -f "$download"' EXIT
curl --fail --silent --show-error --location --netrc-optional --retry 3 --output "$download" "$PROVIDER_URL" ||
  fail "$name could not be downloaded."

checksum=$(if command -v sha256sum > /dev/null; then sha256sum; else shasum -a 256; fi < "$download")
[ "${checksum%% *}" = "$(printf %s "$PROVIDER_SHA256" | tr A-F a-f)" ] ||
  fail "$name has the checksum ${checksum%% *}, which is not PROVIDER_SHA256."

mirror=terraform.d/plugins/terraform.local/devops/devops
mkdir -p "$mirror"
cp "$download" "$mirror/$name"
