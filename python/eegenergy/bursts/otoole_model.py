"""The trained constants of the multi-feature burst detector.

They are the work of J. M. O'Toole, G. B. Boylan, R. O. Lloyd, R. M. Goulding, S. Vanhatalo and
N. J. Stevenson, "Detecting bursts in the EEG of very and extremely premature infants using a
multi-feature approach", Medical Engineering and Physics 45 (2017) 42-50, as published in
otoolej/py_burst_detector under this notice:

Copyright (c) 2019, John M. O'Toole, University College Cork. All rights reserved.

Redistribution and use in source and binary forms, with or without modification, are permitted
provided that the following conditions are met:

1. Redistributions of source code must retain the above copyright notice, this list of conditions
   and the following disclaimer.
2. Redistributions in binary form must reproduce the above copyright notice, this list of
   conditions and the following disclaimer in the documentation and/or other materials provided
   with the distribution.
3. Neither the name of the copyright holder nor the names of its contributors may be used to
   endorse or promote products derived from this software without specific prior written
   permission.

THIS SOFTWARE IS PROVIDED BY THE COPYRIGHT HOLDERS AND CONTRIBUTORS "AS IS" AND ANY EXPRESS OR
IMPLIED WARRANTIES, INCLUDING, BUT NOT LIMITED TO, THE IMPLIED WARRANTIES OF MERCHANTABILITY AND
FITNESS FOR A PARTICULAR PURPOSE ARE DISCLAIMED. IN NO EVENT SHALL THE COPYRIGHT HOLDER OR
CONTRIBUTORS BE LIABLE FOR ANY DIRECT, INDIRECT, INCIDENTAL, SPECIAL, EXEMPLARY, OR CONSEQUENTIAL
DAMAGES (INCLUDING, BUT NOT LIMITED TO, PROCUREMENT OF SUBSTITUTE GOODS OR SERVICES; LOSS OF USE,
DATA, OR PROFITS; OR BUSINESS INTERRUPTION) HOWEVER CAUSED AND ON ANY THEORY OF LIABILITY, WHETHER
IN CONTRACT, STRICT LIABILITY, OR TORT (INCLUDING NEGLIGENCE OR OTHERWISE) ARISING IN ANY WAY OUT OF
THE USE OF THIS SOFTWARE, EVEN IF ADVISED OF THE POSSIBILITY OF SUCH DAMAGE.
"""

RATE = 64  # Hz, at which it was trained
UNSCORED = 64  # samples at each end
SHORTEST_INTERVAL = 72  # samples; a shorter one is filled
SHORTEST_BURST = 59  # samples; a shorter one is then dropped

BIAS = 1.9547538993812108
# Each feature's weight, mean and standard deviation.
FEATURES = (
    (1.7231474419918471, 2.2236308408108432, 1.1129990354895545),  # envelope, 0.5-3 Hz
    (1.0944716356730551, -1.4936074444300351, 0.1944487737255839),  # minus Higuchi's dimension
    (0.7363681616540538, -2.3027523468322415, 1.8773426455696265),  # envelope-derivative operator
    (0.2108197752929180, 0.6397162426448688, 0.0742902276773938),  # frequency, 15-30 Hz
    (0.1599842614703928, 0.8560832002385120, 0.0454168957546715),  # straightness of the spectrum
    (1.2797596630663119, -0.4875872867038523, 0.6524400617931475),  # envelope, 15-30 Hz
    (0.1359372077622752, -0.1620584673697459, 0.8130292037078876),  # envelope, 8-15 Hz
    (-0.4639574087961215, -5.5624983363377645, 1.1720334471495857),  # relative power, 15-30 Hz
)
