"""The figures printed in the paper's Tables II to V, by quantity and then by model or observer."""

# MAE and RMSE over 0 to 4500 s, then over 0 to 3600 s.
TABLE_II = {
    "voltage": {"uncorrected": (12.07, 17.76, 14.57, 19.80), "corrected": (5.07, 8.28, 6.09, 9.23)},
    "pos": {"uncorrected": (2.05, 3.01, 2.48, 3.36), "corrected": (0.95, 1.53, 1.15, 1.71)},
    "neg": {"uncorrected": (8.51, 11.79, 9.93, 13.10), "corrected": (5.48, 7.79, 6.24, 8.62)},
}

# MAE and RMSE with the gain L, then 10 L, then L / 10.
TABLE_III = {
    "soc": {
        "uncorrected": (1.92, 2.76, 1.95, 2.81, 1.90, 2.89),
        "corrected": (0.81, 1.35, 0.88, 1.43, 0.73, 1.63),
        "c_cor": (1.58, 2.29, 1.61, 2.33, 1.59, 2.53),
    },
    "pos": {
        "uncorrected": (1.16, 1.87, 1.26, 1.90, 1.12, 2.42),
        "corrected": (1.79, 2.35, 1.89, 2.40, 1.82, 2.86),
        "c_cor": (1.02, 1.65, 1.13, 1.66, 1.05, 2.34),
    },
    "neg": {
        "uncorrected": (5.82, 6.50, 5.81, 6.49, 5.82, 6.54),
        "corrected": (7.28, 8.18, 7.28, 8.15, 7.31, 8.22),
        "c_cor": (4.99, 5.57, 4.97, 5.57, 5.02, 5.65),
    },
}

# MAE and RMSE over 0 to 3240 s: the drive without its final rest, since the logs that we have end in none.
TABLE_IV = {"uncorrected": (11.02, 15.16), "corrected": (8.21, 11.23)}

# MAE and RMSE.
TABLE_V = {
    "soc": {"uncorrected": (1.57, 2.33), "corrected": (1.16, 1.75), "c_cor": (1.40, 2.11)},
    "voltage": {"uncorrected": (0.53, 3.27), "corrected": (0.50, 3.23)},
}

CURRENT_GAIN, FINAL_REST = 1.035, 604  # of the paper's experiment; the rest is in s
