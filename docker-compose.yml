# INCSAMPLER_API_KEYS=team:a-long-random-key docker compose up --build
name: incsampler

services:
  api:
    build: .
    command: [serve]
    environment:
      INCSAMPLER_REDIS_URL: redis://redis:6379
      INCSAMPLER_COMPILE_WORKERS: "0"
      INCSAMPLER_WORKERS: "2"
      INCSAMPLER_API_KEYS: ${INCSAMPLER_API_KEYS:?set it to OWNER:KEY, with a long random key}
    ports: ["127.0.0.1:8000:8000"]
    depends_on:
      redis: { condition: service_healthy }
    stop_grace_period: 30s
    restart: unless-stopped

  worker:
    build: .
    command: [worker]
    environment:
      INCSAMPLER_REDIS_URL: redis://redis:6379
      INCSAMPLER_JOB_MEMORY: 4GiB
    healthcheck: { disable: true } # the image's check is for the API
    depends_on:
      redis: { condition: service_healthy }
    deploy: { replicas: 2 }
    init: true
    restart: unless-stopped

  redis:
    image: redis:7.2-alpine
    command: [redis-server, --dir, /data, --appendonly, "yes", --save, "", --maxmemory-policy, noeviction]
    volumes: ["redis:/data"]
    healthcheck:
      test: [CMD-SHELL, redis-cli ping | grep PONG]
      interval: 5s
    restart: unless-stopped

volumes:
  redis:
