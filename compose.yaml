# SCENARIO=detour POLICY=orcd NODES=3 docker compose up
# NODES is the number of node containers. They share the scenario's nodes evenly.

x-slotmesh: &slotmesh
  build:
    context: .
    args:
      BASE: ${SLOTMESH_BASE:-python:3.13-slim}
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  environment:
    XDG_CONFIG_HOME: /run
    SCENARIO: ${SCENARIO:-detour}
    POLICY: ${POLICY:-}
  volumes:
    - key:/run/slotmesh
    - .:/work:ro # for scenarios and plug-ins of your own

services:
  controller:
    <<: *slotmesh
    entrypoint: [sh, -c]
    command:
      - >-
        exec slotmesh run --backend remote --listen controller:7700
        $${POLICY:+--policy "$$POLICY"} -- "$$SCENARIO"

  node:
    <<: *slotmesh
    command: >-
      node --join controller:7700 --machines ${NODES:-3} --key-file /run/slotmesh/key --wait 30
    depends_on: [controller]
    deploy:
      replicas: ${NODES:-3}

volumes:
  # The controller makes a key here. It is held in memory, and goes with the last container.
  key:
    driver_opts: { type: tmpfs, device: tmpfs, o: "size=64k,mode=1777" }
