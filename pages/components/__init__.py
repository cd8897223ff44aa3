"""The Streamlit pieces that pages share, in a folder for each thing that they serve."""
