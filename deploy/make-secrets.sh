#!/bin/sh
# Makes each password and token that is missing, in the folder `secrets` beside this script.
set -eu
folder="$(dirname "$0")/secrets"

# The folder keeps other users of the host out. The files are readable by all, because Compose
# mounts them with the host's permissions, and each container runs as a user of its own.
mkdir -p "$folder"
chmod 700 "$folder"
for name in http_token grafana_admin mqtt_dispatcher mqtt_feed mqtt_viewer; do
    if [ ! -s "$folder/$name" ]; then
        od -An -N24 -tx1 /dev/urandom | tr -d ' \n' > "$folder/$name"
        echo "made $folder/$name"
    fi
    chmod 644 "$folder/$name"
done
