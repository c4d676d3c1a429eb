"""Models that several files of tests use."""

APP = {
    "parameters": {
        "os": ["Windows", "Linux", "Mac OS"],
        "tls": [False, True],
        "cache size": [0, 8, 64],
        "workers": {"min": 1, "max": 16},
        "address": {"min": 0, "max": 2**32 - 1, "bins": [[0, 4095], [4096, 2**32 - 1]]},
    },
    "constraints": ["os = 'Mac OS' => tls", "2 * workers <= [cache size] + 4", "address % 4 = 0"],
}
