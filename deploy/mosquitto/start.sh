#!/bin/sh
# Starts Mosquitto in the current folder, with a user NAME for each secret mqtt_NAME.
# Mosquitto wants its passwords and ACL in private files of its own, which mounted files are not.
set -eu
here="$(dirname "$0")"
umask 077

rm -f passwords acl
for secret in "${SECRETS:-/run/secrets}"/mqtt_*; do
    password="$(cat "$secret")"
    printf '%s:%s\n' "${secret##*/mqtt_}" "$password" >> passwords
done
mosquitto_passwd -U passwords
cat "$here/acl" > acl
exec mosquitto -c "$here/mosquitto.conf"
