"""Files laid out as real sources write them, down to the line endings. The numbers are made up."""

import pytest

from abm_core.datafiles import read_data

YAHOO = """\
Date,Open,High,Low,Close,Adj Close,Volume
1985-03-01,50.100002,51.430000,49.290001,50.760002,40.608002,30610000
1985-03-04,50.760002,51.080002,48.260002,49.220001,39.376001,41480000
1985-03-05,49.220001,52.080002,49.089996,51.519997,41.215998,3129130000
"""
# Each quarter is dated by its first day.
FRED_QUARTERS = """\
DATE,GDPC1
1960-07-01,3100.25
1960-10-01,3090.024
1961-01-01,3120.834
1961-04-01,3177.5
"""
# A holiday is a dot, so that the column looks like text. There is no final newline.
FRED_DOTS = """\
DATE,DGS10
1970-02-10,7.06
1970-02-11,7.03
1970-02-12,.
1970-02-13,6.99
1970-02-16,.
1970-02-17,7.10"""
FRED_BLANKS = """\
observation_date,DGS10
2018-12-21,1.24
2018-12-24,1.27
2018-12-25,
2018-12-26,1.25
"""
# Three rows of header, and the column headed Price holds the dates.
YFINANCE = """\
Price,Close,High,Low,Open,Volume
Ticker,^ABC,^ABC,^ABC,^ABC,^ABC
Date,,,,,
2012-01-05,1500.989990234375,1503.8699951171875,1486.56005859375,1486.56005859375,2991400000
2012-01-06,1510.52001953125,1512.6300048828125,1499.6600341796875,1502.6600341796875,1491020000
2012-01-09,1507.1400146484375,1519.18994140625,1503.949951171875,1509.7099609375,3972660000
"""
# A byte-order mark, the newest row first, thousands commas, and Price is the close.
INVESTING = """\
\ufeff"Date","Price","Open","High","Low","Vol.","Change %"
"May 03, 2011","1,012.75","1,001.42","1,020.88","999.04","-","1.14%"
"May 02, 2011","1,001.36","987.76","1,003.42","980.32","-","1.07%"
"Apr 29, 2011","990.79","995.00","999.96","976.58","-","-0.58%"
"""
# Six title rows of uneven width, constant parameters, and runs that are interleaved out of order.
BEHAVIOR_SPACE = """\
"BehaviorSpace results (NetLogo 6.2.0)"
"Flock.nlogo"
"spread"
"03/04/2022 10:11:12:130 -0500"
"min-pxcor","max-pxcor","min-pycor","max-pycor"
"-20","20","-20","20"
"[run number]","vision","population","[step]","standard-deviation [heading] of turtles"
"3","2.5","100","0","93.125"
"2","2.5","100","0","92.5"
"3","2.5","100","1","83.25"
"1","2.5","100","0","91.08718436073322"
"2","2.5","100","1","82.75"
"1","2.5","100","1","81.5"
"3","2.5","100","2","73.5"
"1","2.5","100","2","71.25"
"2","2.5","100","2","72.125"
"""
DOWNLOADS = {
    "yahoo": (YAHOO, "\n", [40.608002, 39.376001, 41.215998]),
    "fred-quarters": (FRED_QUARTERS, "\n", [3100.25, 3090.024, 3120.834, 3177.5]),
    "fred-dots": (FRED_DOTS, "\r\n", [7.06, 7.03, 6.99, 7.10]),
    "fred-blanks": (FRED_BLANKS, "\n", [1.24, 1.27, 1.25]),
    "yfinance": (YFINANCE, "\n", [1500.989990234375, 1510.52001953125, 1507.1400146484375]),
    "investing": (INVESTING, "\r\n", [990.79, 1001.36, 1012.75]),
    "behavior-space": (BEHAVIOR_SPACE, "\r\n", [91.08718436073322, 81.5, 71.25]),
}


@pytest.mark.parametrize(("text", "newline", "expected"), DOWNLOADS.values(), ids=DOWNLOADS)
def test_a_download_is_read_in_time_order_with_no_choice_made(text, newline, expected, tmp_path):
    (path := tmp_path / "download.csv").write_text(text, encoding="utf-8", newline=newline)
    assert read_data(path).values[:, 0].tolist() == expected
