#!/usr/bin/env bash
# Has a released commit write result folders, and packs them as COMMIT/folders.tar.xz.
# Each folder NAME has its command in NAME.command. Usage: write_folders.sh COMMIT
set -euo pipefail
commit=$1 here=$(cd "$(dirname "$0")" && pwd) scratch=$(mktemp -d)
trap 'rm -r "$scratch"' EXIT
mkdir "$scratch/release" "$scratch/folders"
git -C "$here/../.." archive "$commit" | tar -x -C "$scratch/release"
cd "$scratch/folders"

store() {
  echo "${*:2} --backend memory --out $1" >"$1.command"
  PYTHONPATH=$scratch/release python -P -m slotmesh $(cat "$1.command") >/dev/null
}

printf 'from,to,p\ns,a,0.9\na,s,0.9\na,d,0.6\nd,a,0.6\n' >good.csv
sed s/0.9/0.5/ good.csv >poor.csv
printf 'slot,from,to\n' >calls.csv
seq 0 4 199 | sed 's/$/,s,d/' >>calls.csv
cat >files.toml <<END
slots = 200
network.file = "good.csv"
flows = [{ trace = "calls.csv" }]
END
cat >mine.py <<END
from slotmesh import Policy

class Mine(Policy):
    def keys(self, view, nodes):
        return [(view.etx[node] + view.backlog[node],) for node in nodes]
END
two="--policy exor --policy orcd --jobs 1"
store traced run files.toml --trace
store settings compare line $two --slots 200 --seeds 2 --load 0.3 --load 2 --period 1 --period 2
store plugin compare files.toml --policy mine.py:Mine --precision 1% --max-seeds 6 --jobs 1

if [ "$commit" != 500084a ]; then
  cat >walk.toml <<END
slots = 200
network.disc = { range = 80, p = 0.9 }
mobility = { waypoint = { nodes = 4, width = 100, height = 100, speed = [1, 5] }, slot_seconds = 0.5 }
medium.access = "csma"
gossip.links = "learned"
flows = [{ from = "*", to = "0", rate = 0.05 }]
END
  store points compare files.toml $two --seeds 1 --vary network.file=good.csv,poor.csv --confirm udp
  store redrawn compare walk.toml $two --seeds 2 --redraw
  store auto compare line --policy exor --seeds 2 --slots auto --max-slots 500 --jobs 1
  store grown compare line --policy exor --slots 200 --seeds 1 --jobs 1
  store grown compare line $two --slots 200 --seeds 2 --extend
  store trapped compare line --policy exor --slots 200 --seeds 1 --jobs 1
  sed -i s/view.etx/view.ext/ mine.py
  store trapped compare line --policy exor --policy mine.py:Mine --slots 200 --seeds 1 --extend || true
  sed -i s/view.ext/view.etx/ mine.py
fi
mkdir -p "$here/$commit"
tar --sort=name --owner=0 --group=0 --numeric-owner -cJf "$here/$commit/folders.tar.xz" ./*
